//! A slow, legal bus master, and single pin changes for the tests that need them.

use norvip::{
    Bits, Event, Flash, Note, Outcome, Part, Pin, Pins, Settings, Time, Transaction, Violation,
    Watch, Wiring,
};

pub const PS: Time = Time::from_ps(1);

pub fn ns(count: u64) -> Time {
    Time::from_ns(count)
}

pub fn us(count: u64) -> Time {
    Time::from_us(count)
}

pub fn ms(count: u64) -> Time {
    Time::from_ms(count)
}

pub struct Bench {
    pub flash: Flash,
    pub now: Time,
    pub pins: Pins,
    /// When the last write ended.
    pub written: Time,
    violations: Vec<Violation>,
    pub log: Vec<Transaction>,
    pub notes: Vec<(Time, Note)>,
    pub hints: Vec<norvip::Hint>,
}

impl Bench {
    pub fn new(part: &str) -> Bench {
        Bench::with(part, &[])
    }

    pub fn with(part: &str, settings: &[(&str, &str)]) -> Bench {
        Bench::wired(&Part::find(part).unwrap(), settings, Wiring::LIVE)
    }

    /// A recording with one net for each data line.
    pub fn recorded(part: &str, settings: &[(&str, &str)]) -> Bench {
        Bench::wired(&Part::find(part).unwrap(), settings, Wiring::RECORDED.with_shared_data(true))
    }

    /// The pins are idle at time zero, and can still be changed there.
    pub fn wired(part: &Part, given: &[(&str, &str)], wiring: Wiring) -> Bench {
        let mut settings = Settings::default();
        given.iter().for_each(|(name, value)| settings.set(name, value).unwrap());
        let mut flash = Flash::new(part, &settings, wiring).unwrap();
        flash.watch(Watch::ALL);
        let pins = Pins::default().with(Pin::E, true).with(Pin::G, true).with(Pin::A, false);
        let (now, written) = (Time::ZERO, Time::ZERO);
        let mut bench = Bench {
            flash,
            now,
            pins,
            written,
            violations: vec![],
            log: vec![],
            notes: vec![],
            hints: vec![],
        };
        bench.step();
        bench
    }

    pub fn holding(mut self, address: u32, data: &[u8]) -> Bench {
        self.flash.write(address, data).unwrap();
        self
    }

    pub fn step(&mut self) -> &mut Bench {
        self.flash.step(self.now, self.pins).unwrap();
        self.drain();
        self
    }

    fn drain(&mut self) {
        for event in self.flash.events() {
            match event {
                Event::Violation(violation) => self.violations.push(violation),
                Event::Transaction(transaction) => self.log.push(transaction),
                Event::Note(time, note) => self.notes.push((time, note)),
                Event::Hint(hint) => self.hints.push(hint),
                _ => {}
            }
        }
    }

    pub fn wait(&mut self, time: Time) -> &mut Bench {
        self.until(self.now + time)
    }

    /// Steps at each of the model's deadlines on the way, as a simulator does.
    pub fn until(&mut self, end: Time) -> &mut Bench {
        assert!(end >= self.now, "{end} is past");
        while let Some(deadline) = self.flash.next_deadline().filter(|&deadline| deadline < end) {
            assert!(deadline > self.now);
            self.now = deadline;
            self.step();
        }
        self.now = end;
        self.step()
    }

    pub fn low(&mut self, pin: Pin) -> &mut Bench {
        self.bits(pin, Bits::known(0))
    }

    pub fn high(&mut self, pin: Pin) -> &mut Bench {
        self.bits(pin, Bits::known(1))
    }

    pub fn bits(&mut self, pin: Pin, bits: Bits) -> &mut Bench {
        self.pins.set_bits(pin, bits);
        self.step()
    }

    pub fn address(&mut self, address: u32) -> &mut Bench {
        self.bits(Pin::A, Bits::known(address))
    }

    pub fn data(&mut self, data: u8) -> &mut Bench {
        self.bits(Pin::Dq, Bits::known(data.into()))
    }

    pub fn release(&mut self) -> &mut Bench {
        self.bits(Pin::Dq, Bits::Z)
    }

    /// A write whose W falls after 200 ns and rises after 400 ns. It takes 500 ns.
    pub fn write(&mut self, address: u32, data: u8) -> &mut Bench {
        self.write_bits(Bits::known(address), Bits::known(data.into()))
    }

    pub fn write_bits(&mut self, address: Bits, data: Bits) -> &mut Bench {
        self.wait(ns(100)).bits(Pin::A, address).bits(Pin::Dq, data).low(Pin::E);
        self.written = self.wait(ns(100)).low(Pin::W).wait(ns(200)).high(Pin::W).now;
        self.wait(ns(100)).high(Pin::E).release()
    }

    /// A read that begins after 100 ns and ends after 300 ns. `None` unless every bit is valid.
    pub fn try_read(&mut self, address: u32) -> Option<u8> {
        self.wait(ns(100)).address(address).low(Pin::E).low(Pin::G).wait(ns(200));
        let data = self.output();
        self.high(Pin::E).high(Pin::G).wait(ns(100));
        data
    }

    pub fn read(&mut self, address: u32) -> u8 {
        self.try_read(address).expect("the data is not valid")
    }

    /// A read that ends so long after the last write did.
    pub fn read_after(&mut self, time: Time, address: u32) -> u8 {
        self.until(self.written + time - ns(300)).read(address)
    }

    /// A write that ends so long after the last one did.
    pub fn write_after(&mut self, time: Time, address: u32, data: u8) -> &mut Bench {
        self.until(self.written + time - ns(400)).write(address, data)
    }

    /// A recorded read in which the chip gives `data`.
    pub fn answer(&mut self, address: u32, data: u8) -> &mut Bench {
        self.answer_bits(address, Bits::known(data.into()))
    }

    pub fn answer_bits(&mut self, address: u32, data: Bits) -> &mut Bench {
        self.wait(ns(100))
            .address(address)
            .low(Pin::E)
            .low(Pin::G)
            .wait(ns(60))
            .bits(Pin::Dq, data);
        self.wait(ns(140)).high(Pin::E).high(Pin::G).wait(ns(10)).release().wait(ns(90))
    }

    pub fn output(&self) -> Option<u8> {
        let outputs = self.flash.outputs();
        (outputs.enable == 0xFF && outputs.unknown == 0).then_some(outputs.value)
    }

    pub fn cell(&self, address: u32) -> u8 {
        self.flash.read(address, 1).unwrap()[0]
    }

    /// Takes the violations so far.
    pub fn violations(&mut self) -> Vec<Violation> {
        self.wait(PS);
        std::mem::take(&mut self.violations)
    }

    /// Takes the violations so far, as the ids of their rules.
    pub fn rules(&mut self) -> Vec<&'static str> {
        self.violations().iter().map(|violation| violation.rule.id()).collect()
    }

    /// Takes the violations so far, which must be one, and gives its message.
    #[track_caller]
    pub fn message(&mut self) -> String {
        let found = self.violations();
        assert_eq!(found.len(), 1, "{found:#?}");
        found[0].message().to_string()
    }

    /// What became of the last bus cycle.
    pub fn outcome(&self) -> Outcome {
        self.log.last().unwrap().outcome
    }

    #[track_caller]
    pub fn assert_clean(&mut self) {
        let found: Vec<_> = self.violations().iter().map(ToString::to_string).collect();
        assert!(found.is_empty(), "{found:#?}");
    }

    pub fn finish(&mut self) -> &mut Bench {
        self.flash.finish();
        self.drain();
        self
    }

    /// The M29F040's coded cycles.
    pub fn unlock(&mut self) -> &mut Bench {
        self.write(0x5555, 0xAA).write(0x2AAA, 0x55)
    }

    /// The coded cycles, and a command at 5555h.
    pub fn coded(&mut self, command: u8) -> &mut Bench {
        self.unlock().write(0x5555, command)
    }

    pub fn is_coded(&self) -> bool {
        !self.flash.part().pins().contains(&Pin::Rp)
    }

    /// Starts a byte program in the part's own way.
    pub fn program(&mut self, address: u32, data: u8) -> &mut Bench {
        if self.is_coded() { self.coded(0xA0) } else { self.write(0, 0x40) }.write(address, data)
    }

    /// Starts a block erase in the part's own way.
    pub fn erase(&mut self, address: u32) -> &mut Bench {
        match self.is_coded() {
            true => self.coded(0x80).unlock().write(address, 0x30),
            false => self.write(0, 0x20).write(address, 0xD0),
        }
    }

    pub fn hits(&self, name: &str) -> u64 {
        self.flash.coverage().iter().find(|bin| bin.name == name).expect(name).hits
    }
}
