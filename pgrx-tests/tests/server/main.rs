//! Tests through a real server. One binary, since linking many would take longer than running them.

mod against_model;
