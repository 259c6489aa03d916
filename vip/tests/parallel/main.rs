//! The parallel parts, through the public interface. Expected values are typed from the datasheets.

mod bench;
mod bus;
mod contention;
mod faults;
mod m28w431;
mod m29f040;
mod observed;
mod outputs;
mod part_files;
mod properties;
mod protection;
mod recorded;
mod recorded_status;
mod sampling;
mod timing;
mod unknown_levels;
mod unknown_start;
