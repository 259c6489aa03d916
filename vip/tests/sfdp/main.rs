//! Parts from SFDP tables. The tables are written here, field by field as JESD216 lays them out.

mod chips;
mod dumps;
mod table;
