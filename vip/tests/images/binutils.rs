//! Files as the GNU linker and `objcopy` really write them, and our dumps as `objcopy` reads them.

use std::fs;
use std::process::Command;

use norvip::ImageFormat;
use tempfile::TempDir;

use crate::loader::{SIZE, assert_loads, assert_refused, flash, noise};

/// A folder that holds `data.bin`.
struct Workshop(TempDir);

impl Workshop {
    fn with(data: &[u8]) -> Self {
        let workshop = Self(tempfile::tempdir().unwrap());
        workshop.write("data.bin", data);
        workshop
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.0.path().join(name), contents).unwrap();
    }

    /// Runs a command, and returns the file that its last word names.
    fn make(&self, command: &str) -> Vec<u8> {
        let words: Vec<_> = command.split(' ').collect();
        let mut tool = Command::new(words[0]);
        let status = tool.args(&words[1..]).current_dir(&self.0).status();
        assert!(status.expect("binutils is needed").success(), "{command}");
        fs::read(self.0.path().join(words[words.len() - 1])).unwrap()
    }
}

#[test]
fn every_text_format_of_objcopy_loads_at_low_and_high_addresses() {
    let data = noise(70_001);
    let workshop = Workshop::with(&data);
    for format in ["ihex", "srec", "verilog"] {
        for base in ["0", "0x90000000"] {
            let file = workshop.make(&format!(
                "objcopy -I binary -O {format} --change-addresses {base} data.bin out"
            ));
            assert_loads(file, &[("image_base", base)], &[(0, &data)]);
        }
    }
}

#[test]
fn wide_words_load_in_both_byte_orders_with_a_last_word_that_is_short() {
    let data = noise(103);
    let workshop = Workshop::with(&data);
    for order in ["little", "big"] {
        let elf = format!("elf32-{order}");
        workshop.make(&format!("objcopy -I binary -O {elf} --change-addresses 256 data.bin a.o"));
        for width in ["2", "4", "8", "16"] {
            let file = workshop
                .make(&format!("objcopy -I {elf} -O verilog --verilog-data-width {width} a.o out"));
            let options = [("image_width", width), ("image_byte_order", order)];
            assert_loads(file, &options, &[(256, &data)]);
        }
    }
}

#[test]
fn linked_firmware_loads_as_objcopy_extracts_it() {
    let code = noise(256);
    let workshop = Workshop::with(&code);
    let source = ".text\n.incbin \"data.bin\"\n.data\n.byte 1, 2, 3, 4\n.bss\n.space 64\n";
    workshop.write("a.s", source);
    // The first segment also maps the file's headers, just below the flash.
    let script = "PHDRS { rom PT_LOAD FILEHDR PHDRS; ram PT_LOAD; }
        SECTIONS {
            .text 0x10000400 : { *(.text) } :rom
            .data 0x20000000 : AT(0x10000600) { *(.data) } :ram
            .bss : { *(.bss) } :ram
            /DISCARD/ : { *(.note*) }
        }";
    workshop.write("a.ld", script);
    assert_refused(workshop.make("as a.s -o a.o"), &[], None, "link it first");
    let elf = workshop.make("ld -T a.ld a.o -o a.elf");
    assert_refused(&elf, &[], None, "section .text: data at address 0x10000400");
    for file in [elf, workshop.make("objcopy -O ihex a.elf out")] {
        let base = [("image_base", "0x10000400")];
        assert_loads(file, &base, &[(0, &code), (0x200, &[1, 2, 3, 4])]);
    }
}

#[test]
fn objcopy_reads_our_dumps() {
    let data = noise(SIZE);
    let workshop = Workshop::with(&data);
    let mut flash = flash(&[]).unwrap();
    flash.write(0, &data).unwrap();
    for (name, format) in [("ihex", ImageFormat::IntelHex), ("srec", ImageFormat::SRecord)] {
        workshop.write("dump", flash.dump(format).unwrap());
        assert!(workshop.make(&format!("objcopy -I {name} -O binary dump out")) == data);
    }
}
