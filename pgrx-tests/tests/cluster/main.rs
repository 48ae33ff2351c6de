//! Tests of the servers that `make cluster` starts. `scripts/test-cluster.sh` runs them.

mod moves;
mod routing;
mod scripts;
mod shards;
