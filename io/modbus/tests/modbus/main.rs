mod arbiter;
mod failover;
mod misbehaviour;
mod plan;
mod rig;
mod server;
mod wire;
