mod mutations;
mod scenarios;
mod seeds;
