//! Modbus client, server and simulated devices.
