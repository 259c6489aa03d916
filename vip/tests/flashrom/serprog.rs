//! A programmer that speaks flashrom's serial protocol, with the pin-level model in its socket.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Instant;

use norvip::{Event, Flash, SpiMaster, Time};

const ACK: u8 = 0x06;
const NAK: u8 = 0x15;
const SPI_BUS: u8 = 0x08;

const NOP: u8 = 0x00;
const QUERY_VERSION: u8 = 0x01;
const QUERY_COMMANDS: u8 = 0x02;
const QUERY_NAME: u8 = 0x03;
const QUERY_SERIAL_BUFFER: u8 = 0x04;
const QUERY_BUSES: u8 = 0x05;
const QUERY_OPERATION_BUFFER: u8 = 0x07;
const CLEAR_OPERATIONS: u8 = 0x0B;
const DELAY: u8 = 0x0E;
const EXECUTE: u8 = 0x0F;
const SYNCHRONISE: u8 = 0x10;
const SET_BUS: u8 = 0x12;
const SPI_FRAME: u8 = 0x13;

/// With `DELAY` and `EXECUTE` on offer, flashrom's waits arrive as simulated time.
const COMMANDS: [u8; 13] = [
    NOP,
    QUERY_VERSION,
    QUERY_COMMANDS,
    QUERY_NAME,
    QUERY_SERIAL_BUFFER,
    QUERY_BUSES,
    QUERY_OPERATION_BUFFER,
    CLEAR_OPERATIONS,
    DELAY,
    EXECUTE,
    SYNCHRONISE,
    SET_BUS,
    SPI_FRAME,
];

/// flashrom reads whole erase blocks, of up to 256 KiB, twice. To save time, only so many bytes of
/// one read come through the pins, and the rest straight from the array.
const THROUGH_PINS: usize = 4096;

pub struct Programmer {
    pub flash: Flash,
    /// How many frames began with each opcode.
    pub opcodes: BTreeMap<u8, u32>,
    /// Each violation's rule, with the opcode of its frame.
    pub reports: Vec<(&'static str, u8)>,
    master: SpiMaster,
}

impl Programmer {
    pub fn new(flash: Flash) -> Self {
        let master = SpiMaster::new(flash.part());
        Self { flash, opcodes: BTreeMap::new(), reports: Vec::new(), master }
    }

    /// Serves one client until it hangs up. flashrom would poll a busy flash for ever, hence the
    /// deadline.
    pub fn serve(&mut self, mut stream: &TcpStream, deadline: Instant) -> io::Result<()> {
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(deadline - Instant::now()))?;
        let mut input = BufReader::new(stream);
        let mut command = [0];
        while input.read(&mut command)? == 1 {
            if Instant::now() > deadline {
                return Err(io::ErrorKind::TimedOut.into());
            }
            stream.write_all(&self.answer(command[0], &mut input)?)?;
        }
        Ok(())
    }

    fn answer(&mut self, command: u8, input: &mut impl Read) -> io::Result<Vec<u8>> {
        let payload = match command {
            NOP | CLEAR_OPERATIONS | EXECUTE => Vec::new(),
            QUERY_VERSION => vec![1, 0],
            QUERY_COMMANDS => {
                let map = COMMANDS.iter().fold(0_u128, |map, command| map | 1 << command);
                [map.to_le_bytes(), [0; 16]].concat()
            }
            QUERY_NAME => format!("{:\0<16}", "norvip").into(),
            QUERY_SERIAL_BUFFER | QUERY_OPERATION_BUFFER => vec![0xFF, 0xFF],
            QUERY_BUSES => vec![SPI_BUS],
            SET_BUS if number(input, 1)? == SPI_BUS.into() => Vec::new(),
            SYNCHRONISE => return Ok(vec![NAK, ACK]),
            DELAY => {
                let delay = Time::from_us(number(input, 4)?.into());
                self.master.wait(&mut self.flash, delay).map_err(io::Error::other)?;
                Vec::new()
            }
            SPI_FRAME => {
                let mut write = vec![0; number(input, 3)? as usize];
                let read = number(input, 3)? as usize;
                input.read_exact(&mut write)?;
                self.frame(&write, read).map_err(io::Error::other)?
            }
            _ => return Ok(vec![NAK]),
        };
        Ok([&[ACK], &payload[..]].concat())
    }

    fn frame(&mut self, write: &[u8], read: usize) -> Result<Vec<u8>, norvip::Error> {
        let mut answer = self.master.command(&mut self.flash, write, read.min(THROUGH_PINS))?;
        if read > THROUGH_PINS {
            assert!(matches!(write, [0x03, _, _, _] | [0x13, _, _, _, _]), "{write:02X?}");
            let address =
                write[1..].iter().fold(0, |address, &byte| address << 8 | u32::from(byte));
            answer.extend(self.flash.read(address + THROUGH_PINS as u32, read - THROUGH_PINS)?);
        }
        self.master.wait(&mut self.flash, Time::from_ns(1))?;
        *self.opcodes.entry(write[0]).or_default() += 1;
        for event in self.flash.events() {
            if let Event::Violation(violation) = event {
                self.reports.push((violation.rule.id(), write[0]));
            }
        }
        Ok(answer)
    }
}

/// Reads a little-endian number of up to four bytes.
fn number(input: &mut impl Read, bytes: usize) -> io::Result<u32> {
    let mut number = [0; 4];
    input.read_exact(&mut number[..bytes])?;
    Ok(u32::from_le_bytes(number))
}
