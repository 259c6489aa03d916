//! The names that RTL and logic analysers give to the pins.

use crate::base::{Bus, Pin};

impl Pin {
    /// Its usual names in lower case, the most telling first; the datasheet's is among them.
    ///
    /// Callers add their own handling of prefixes and of suffixes such as `_o`.
    #[doc(hidden)]
    pub const fn aliases(self, bus: Bus) -> &'static [&'static str] {
        match (self, bus) {
            (Pin::S, _) => &[
                "cs_n", "csn", "csb", "cs_b", "ncs", "n_cs", "cs#", "ss_n", "ssn", "ssb", "ss_b",
                "nss", "ss#", "s_n", "s#", "cs", "ss", "ssel", "sel_n", "ce_n", "cen", "ce#", "s",
            ],
            (Pin::C, _) => &["sck", "sclk", "c", "clk", "clock"],
            (Pin::D, _) => &["mosi", "copi", "pico", "sdi", "si", "di", "din", "d", "io0", "dq0"],
            (Pin::Q, _) => &["miso", "cipo", "poci", "sdo", "so", "do", "dout", "q", "io1", "dq1"],
            (Pin::W, Bus::Spi) => {
                &["wp_n", "wpn", "wpb", "wp_b", "nwp", "wp#", "w_n", "w#", "wp", "w"]
            }
            (Pin::W, Bus::Parallel) => {
                &["we_n", "wen", "web", "we_b", "nwe", "we#", "wr_n", "w_n", "w#", "we", "w"]
            }
            (Pin::Reset, _) => &[
                "reset_n", "resetn", "resetb", "reset_b", "nreset", "reset#", "rst_n", "rstn",
                "rstb", "nrst", "rst#", "reset",
            ],
            (Pin::Hold, _) => &["hold_n", "holdn", "holdb", "hold_b", "nhold", "hold#", "hold"],
            (Pin::Vcc, _) => &["vcc"],
            (Pin::A, _) => &["addr", "address", "adr", "a"],
            (Pin::Dq, Bus::Spi) => &["dq", "io", "sio", "sd", "dat", "data"],
            (Pin::Dq, Bus::Parallel) => &["dq", "data", "dat", "io", "d"],
            (Pin::DqOut, _) => &[],
            (Pin::E, _) => &[
                "ce_n", "cen", "ceb", "ce_b", "nce", "ce#", "cs_n", "csn", "ncs", "cs#", "e_n",
                "e#", "ce", "e",
            ],
            (Pin::G, _) => {
                &["oe_n", "oen", "oeb", "oe_b", "noe", "oe#", "rd_n", "g_n", "g#", "oe", "g"]
            }
            (Pin::Rp, _) => &["rp_n", "rpn", "rpb", "nrp", "rp#", "rp", "reset_n", "rst_n"],
            (Pin::Wp, _) => &["wp_n", "wpn", "wpb", "nwp", "wp#", "wp"],
            (Pin::Vpp, _) => &["vpp"],
            (Pin::A9Vid, _) => &["a9_vid"],
            (Pin::GVid, _) => &["g_vid"],
            (Pin::EVid, _) => &["e_vid"],
            (Pin::RpVhh, _) => &["rp_vhh"],
        }
    }
}
