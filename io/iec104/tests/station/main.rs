mod client;
mod commands;
mod monitoring;
