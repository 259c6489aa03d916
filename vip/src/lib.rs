//! Pin-accurate NOR flash model that checks every edge against the datasheet.
