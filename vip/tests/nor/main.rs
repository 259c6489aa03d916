//! The M25P16 and the W25Q128JV against their datasheets.
//!
//! Every figure here is from the datasheet, and the bench drives the pins itself, so that nothing
//! is shared with the model's tables or its SPI master. Sections and tables are those of Micron's
//! M25P16 Rev. G and Winbond's W25Q128JV Revision M.

mod bench;
mod frame;
mod hold;
mod limits;
mod m25p16;
mod w25q_identity;
mod w25q_lines;
mod w25q_protection;
mod w25q_status;
mod w25q_suspend;
