//! The SPI engine, mostly on the M45PE parts. Expected values are typed from the datasheets.

mod bench;
mod contention;
mod controls;
mod device;
mod double_rate;
mod events;
mod faults;
mod glides;
mod intervals;
mod learning;
mod outputs;
mod parts;
mod pins;
mod properties;
mod recorded;
mod released;
mod repeats;
mod scenes;
mod timing;
mod upsets;
mod wave;
