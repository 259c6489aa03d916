// Test cases of the C++ header. Usage: Vboard CASE [ARGUMENT]

#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include "Vboard.h"
#include "bench.hpp"

// A program may have VPI routines of its own.
extern "C" {
void (*vlog_startup_routines[])() = {nullptr};
}

namespace {

using norvip::bit;
using norvip::bits;
using Argument = const std::string&;

constexpr uint8_t PP = 0x02, READ = 0x03, RDSR = 0x05, WREN = 0x06, RDID = 0x9F, PE = 0xDB;
constexpr uint64_t NS = 1'000, US = 1'000'000, MS = 1'000'000'000;
const Bytes kIdentity{0x20, 0x40, 0x12};

// Prints after how many ticks Q shows the first bit of the identity, and what tSHSL measured.
int precision(Argument exponent) {
    Spi spi{{}, std::stoi(exponent)};
    uint64_t ticks_in_100_ns = 1;
    for (int digit = std::stoi(exponent); digit < -7; ++digit) ticks_in_100_ns *= 10;
    spi.half = ticks_in_100_ns;
    spi.deselect = 2 * ticks_in_100_ns;
    CHECK(spi.frame({RDID}, 3) == kIdentity);

    spi.deselect = (4 * ticks_in_100_ns + 9) / 10;
    spi.select();
    spi.byte(RDID);
    const uint64_t fell = spi.context.time();
    spi.wait(0);
    while (spi.q == 1) spi.wait(spi.flash->next_deadline() - spi.context.time());
    std::cout << "ticks=" << spi.context.time() - fell << '\n';
    for (const auto& violation : spi.flash->violations()) {
        std::cout << violation.rule << '=' << violation.measured_ps.value() << '\n';
    }
    return 0;
}

// Deep into a long read, the W25Q128JV holds each bit for 1.5 ns, and has the next after 6 ns.
int long_read(Argument) {
    Spi spi{{}, -12, "W25Q128JV"};
    Bytes data(300);
    for (size_t n = 0; n < data.size(); ++n) data[n] = static_cast<uint8_t>(n * 167);
    data.insert(data.end(), {0x01, 0x80});
    spi.flash->write(0xF80, data);
    spi.select();
    for (const uint8_t value : Bytes{READ, 0x00, 0x0F, 0x80}) spi.byte(value);
    for (size_t n = 0; n + 1 < data.size(); ++n) CHECK(spi.byte(0) == data[n]);
    Bytes seen;
    for (const uint64_t ticks : {1'499u, 1u, 4'499u, 1u}) {
        spi.wait(ticks);
        seen.push_back(spi.q);
    }
    CHECK(seen == Bytes{1, 0, 0, 1});
    return spi.flash->finish();
}

int early_sampling(Argument) {
    Spi spi;
    spi.half = 8'000;
    CHECK(spi.frame({RDID}, 3) == kIdentity);
    CHECK(spi.flash->part() == "M45PE20-75" && spi.flash->violation_count() == 0);

    spi.half = 7'999;
    CHECK(spi.frame({RDID}, 3) == Bytes{0xDF, 0xBF, 0xED});
    spi.wait(US);
    CHECK(spi.flash->violation_count("error") == 1 && spi.flash->violation_count("warning") == 0);
    CHECK(spi.flash->violation_count("tCLQV") == 1 && spi.flash->violation_count("tCH") == 0);
    const norvip::Violation violation = spi.flash->violations().at(0);
    CHECK(violation.rule == "tCLQV" && violation.severity == "error" && violation.count == 24);
    CHECK(violation.measured_ps == 7'999 && violation.limit_ps == 8'000);
    CHECK(violation.instruction == "RDID" && violation.waiver.empty());
    CHECK(violation.help.find("Table 15") != std::string::npos);
    const norvip::Margin worst = spi.flash->margins().at(0);
    CHECK(worst.rule == "tCLQV" && worst.worst_ps == 7'999 && worst.slack_ps == -1);
    CHECK(worst.time_ps == violation.time_ps);
    return spi.flash->finish();
}

// The example controller with two flashes, which share every pin but S.
struct Board {
    VerilatedContext context;
    Vboard top{&context};
    norvip::Flash small{context, "M45PE20-75", pins(0), options("small")};
    norvip::Flash large{context, "M45PE40-75", pins(1), options("large")};

    std::vector<norvip::Pin> pins(unsigned chip) {
        return {{"S", bit(top.cs_n, chip)}, {"C", top.flash_sck},  {"D", top.flash_mosi},
                {"Q", top.flash_miso},      {"W", top.flash_wp_n}, {"RESET", top.flash_reset_n}};
    }

    static Options options(const char* name) {
        return {{"instance", name}, {"json", "{instance}.json"}, {"busy_scale", 1e-3}};
    }

    void cycle() {
        for (const uint8_t level : {1, 0}) {
            top.clk = level;
            top.eval();
            small.step();
            large.step();
            context.timeInc(5 * NS);
            small.advance();
            large.advance();
        }
        top.rst_n = context.time() > 20 * NS;
    }

    Bytes command(uint8_t chip, uint8_t opcode, uint32_t address, uint32_t length) {
        while (!top.cmd_ready) cycle();
        top.chip = chip;
        top.cmd_opcode = opcode;
        top.cmd_address = address;
        top.cmd_length = length;
        top.cmd_valid = 1;
        cycle();
        top.cmd_valid = 0;
        Bytes read;
        for (; !top.cmd_ready; cycle()) {
            if (top.rd_valid) read.push_back(top.rd_data);
        }
        return read;
    }
};

int two_flashes(Argument) {
    Board board;
    board.large.write(0x100, {1, 2, 3});
    CHECK(board.command(0, RDID, 0, 3) == kIdentity);
    CHECK(board.command(1, RDID, 0, 3) == Bytes{0x20, 0x40, 0x13});
    board.top.wr_data = 0x5A;
    board.command(0, PP, 0x101, 2);
    CHECK(!board.top.timed_out);
    CHECK(board.command(1, READ, 0x100, 3) == Bytes{1, 2, 3});
    CHECK(board.command(0, READ, 0x100, 3) == Bytes{0xFF, 0x5A, 0x5A});
    CHECK(board.small.size() == 256 * 1024 && board.large.size() == 512 * 1024);
    return std::max(board.small.finish(), board.large.finish());
}

int images(Argument) {
    Spi spi{{{"image", "first.bin"}, {"dump", "last.bin"}}};
    CHECK(spi.frame({READ, 0, 0, 0}, 3) == Bytes{'a', 'b', 0xFF});
    spi.flash->load("linked.hex", {{"image_base", 0x8000}, {"image_offset", "0x10"}});
    CHECK(spi.frame({READ, 0, 0, 0x10}, 2) == Bytes{0xCA, 0xFE});
    spi.flash->dump("middle.bin");

    spi.frame({WREN});
    spi.frame({PP, 0, 0, 2, 'c'});
    // The backdoor sees a cycle end, although nothing has stepped the flash since.
    spi.context.timeInc(10 * MS);
    CHECK(spi.flash->read(0, 3) == Bytes{'a', 'b', 'c'});
    return spi.flash->finish();
}

int power_loss(Argument) {
    Spi spi{{{"seed", 7}}};
    spi.flash->write(0, Bytes(512, 0));
    spi.frame({WREN});
    spi.frame({PE, 0, 0, 0});
    spi.wait(5 * MS);
    spi.flash->set_power(false);
    spi.wait(MS);
    spi.flash->set_power(true);
    const Bytes page = spi.flash->read(0, 256);
    CHECK(page != Bytes(256, 0) && page != Bytes(256, 0xFF));
    CHECK(spi.flash->read(256, 256) == Bytes(256, 0));
    spi.frame({RDSR}, 1);
    spi.wait(US);
    CHECK(rules(*spi.flash) == Rules{"cycle-aborted", "tVSL"});
    CHECK(!spi.flash->violations().at(0).limit_ps);
    return spi.flash->finish();
}

// The run ends with the step in which S rises.
int last_edge(Argument) {
    Spi spi;
    spi.frame({PE, 0, 0, 0});
    return spi.flash->finish();
}

// A child goes on with the run, and then destroys the context.
int forked(Argument) {
    Spi spi{{{"json", "run.json"}, {"annotate", "run.vcd"}}};
    Vboard top{&spi.context};
    spi.frame({RDSR}, 1);
    if (fork() == 0) {
        alarm(30);
        spi.frame({PE, 0, 0, 0});
    } else {
        int status = -1;
        CHECK(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 1);
    }
    return spi.flash->finish();
}

// A 16-bit port on eight data lines, which are pulled up.
int wide_bus(Argument) {
    VerilatedContext context;
    uint16_t out = 0, in = 0;
    norvip::Flash flash{context,
                        "M29F040",
                        {{"A", norvip::tied(0)}, {"E", norvip::tied(1)}, {"G", norvip::tied(1)},
                         {"W", norvip::named("we_n", norvip::tied(1))},
                         norvip::split("DQ", out, norvip::tied(0), in)},
                        {{"pull_up", true}}};
    CHECK(in == 0xFF);
    CHECK(flash.report().find("we_n") != std::string::npos);
    return 0;
}

int absent_chip(Argument) {
    Spi spi;
    CHECK(spi.frame({RDID}, 3) == kIdentity);
    spi.flash->inject("absent");
    CHECK(spi.frame({RDID}, 3) == Bytes(3, 0xFF));
    return spi.flash->finish();
}

// A page erase with no write enable, and every output file; then the run ends in the given way.
int ending(Argument how) {
    static volatile std::sig_atomic_t asked;
    std::signal(SIGINT, SIG_DFL);
    if (how == "own_flag") std::signal(SIGINT, [](int) { asked = 1; });
    if (how == "own_exit") std::signal(SIGTERM, [](int) { std::exit(7); });
    Spi spi{{{"json", "run.json"},
             {"junit", "run.xml"},
             {"html", "run.html"},
             {"annotate", "run.vcd"},
             {"transactions", "run.jsonl"},
             {"waivers", how == "waived" ? "waivers.toml" : ""}}};
    spi.frame({PE, 0, 0, 0});
    spi.wait(US);
    if (how == "return") return 3;
    if (how == "exit") std::exit(3);
    if (how == "caught") spi.flash->read(1 << 20, 1);
    if (how == "uncaught") throw std::logic_error{"a bug in the testbench"};
    if (how == "exit_0") std::exit(0);
    if (how == "abort") std::abort();
    if (how == "interrupt" || how == "own_flag") std::raise(SIGINT);
    CHECK(asked == (how == "own_flag"));
    if (how == "terminate" || how == "own_exit") {
        // From another process, while this one is busy stepping.
        if (fork() == 0) std::_Exit(usleep(20'000) + kill(getppid(), SIGTERM));
        for (;;) spi.wait(NS);
    }
    if (how == "fork") {
        if (fork() == 0) std::exit(0);
        int status = -1;
        CHECK(wait(&status) > 0 && status == 0);
        spi.frame({0x77});
    }
    if (how == "fatal" || how == "stop") {
        VerilatedContext context;
        context.fatalOnError(how == "fatal");
        Vboard top{&context};
        top.eval();
        top.fatal = top.clk = 1;
        top.eval();
    }
    CHECK(spi.flash->report().find("wel-not-set") != std::string::npos);
    const int status = spi.flash->finish();
    CHECK(spi.flash->finish() == status);
    return status;
}

// Fast Read Quad Output (6Bh), once as it should be and once with a line that is not let go.
int quad(Argument form) {
    DataBus bus{form};
    uint8_t s = 1, c = 0;
    bus.open("W25Q128JV", {{"S", s}, {"C", c}, bus.dq(4)}, {{"quad_enable", true}});
    bus.flash->write(0x12'3456, {0xC4, 0x6A});

    const auto clock = [&](uint8_t enable, uint8_t value) {
        bus.drive(enable, value);
        bus.wait(20 * NS);
        const uint8_t sample = bus.sample() & 0xF;
        c = 1;
        bus.wait(20 * NS);
        c = 0;
        return sample;
    };
    const auto read = [&](uint8_t kept) {
        bus.wait(US);
        s = 0;
        for (int index = 31; index >= 0; --index) clock(1, 0x6B12'3456 >> index & 1);
        for (int dummy = 0; dummy < 8; ++dummy) clock(kept, 1);
        Bytes nibbles;
        while (nibbles.size() < 4) nibbles.push_back(clock(kept, 1));
        bus.drive(0, 0);
        bus.wait(20 * NS);
        s = 1;
        bus.wait(US);
        return nibbles;
    };
    CHECK(read(0) == Bytes{0xC, 0x4, 0x6, 0xA});
    CHECK(rules(*bus.flash).empty());
    read(1);
    CHECK(rules(*bus.flash) == Rules{"bus-contention"});
    return bus.flash->finish();
}

// DTR Fast Read Quad I/O (EDh), after two frames in which HOLD floats.
int double_rate(Argument also) {
    DataBus bus{"split"};
    uint8_t s = 1, c = 0;
    bus.open("W25Q128JV-IM", {{"S", s}, {"C", c}, bus.dq(4)}, {});
    Bytes data(40);
    for (size_t n = 0; n < data.size(); ++n) data[n] = static_cast<uint8_t>(n * 167 + 1);
    bus.flash->write(0, data);

    const auto edge = [&](uint8_t enable, uint8_t value) {
        bus.drive(enable, value);
        bus.wait(10 * NS);
        const uint8_t sample = bus.sample() & 0xF;
        c = !c;
        bus.wait(10 * NS);
        return sample;
    };
    const auto frame = [&](uint32_t sent, int count) {
        s = 1;
        bus.wait(US);
        s = 0;
        for (int n = 2 * count - 1; n >= 0; --n) edge(1, sent >> n / 2 & 1);
    };
    frame(0x50, 8);
    frame(0x3102, 16);
    frame(0xED, 8);
    for (int n = 0; n < 8; ++n) edge(0xF, n < 6 ? 0 : 0xF);
    for (int n = 0; n < 2 * 7; ++n) edge(0, 0);
    for (const uint8_t byte : data) CHECK(edge(0, 0) == byte >> 4 && edge(0, 0) == (byte & 0xF));
    if (also != "hint") return bus.flash->finish();

    const norvip::Hint hint = bus.flash->hints().at(0);
    CHECK(hint.rule == "hold-floating" && hint.count > 0 && hint.time_ps >= US);
    CHECK(!hint.message.empty() && !hint.help.empty() && hint.explains.empty());
    CHECK(bus.flash->hint_count() == hint.count && bus.flash->hint_count("spi-mode") == 0);
    return bus.flash->finish();
}

// The chip is in three-byte mode, and gets four.
int explained(Argument) {
    Spi spi{{}, -12, "M25P16"};
    spi.frame({WREN});
    spi.frame({0xD8, 0x00, 0x0A, 0x00, 0x00});
    spi.wait(US);
    CHECK(spi.flash->hints().at(0).explains == Rules{"extra-bytes"});
    return spi.flash->finish();
}

// A W25Q128JV with a port for each line, and enables that are active low.
int dual_lines(Argument) {
    Bench bench;
    uint8_t s = 1, c = 0, out0 = 0, out1 = 0, off = 0b10, in0 = 0, in1 = 0;
    bench.open("W25Q128JV",
               {{"S", s},
                {"C", c},
                norvip::split("DQ0", out0, norvip::inverted(bit(off, 0)), in0),
                norvip::split("DQ1", out1, norvip::inverted(bit(off, 1)), in1)},
               {});
    bench.flash->write(0, {0b10'01'11'00});
    bench.wait(US);
    s = 0;
    unsigned read = 0;
    for (int clock = 0; clock < 44; ++clock) {
        out0 = clock < 8 && (0x3B >> (7 - clock) & 1);
        if (clock == 32) off = 0b11;
        bench.wait(20 * NS);
        read = read << 2 | in1 << 1 | in0;
        c = 1;
        bench.wait(20 * NS);
        c = 0;
    }
    CHECK((read & 0xFF) == 0b10'01'11'00);
    return bench.flash->finish();
}

// An M29F040 with E tied low, on bits 2 to 20 of an address bus.
int parallel(Argument form) {
    DataBus bus{form};
    uint32_t address = 0;
    uint8_t g = 1, w = 1;
    bus.open("M29F040-70",
             {{"A", bits(address, 2, 19)}, {"E", norvip::tied(0)}, {"G", g}, {"W", w}, bus.dq(8)},
             {});
    const auto write = [&](uint32_t to, uint8_t data) {
        bus.wait(100 * NS);
        address = to << 2 | 0x8000'0003;
        bus.drive(0xFF, data);
        w = 0;
        bus.wait(100 * NS);
        w = 1;
        bus.wait(20 * NS);
        bus.drive(0, 0);
    };
    const auto read = [&](uint32_t from, uint64_t access) {
        bus.wait(100 * NS);
        address = from << 2;
        g = 0;
        bus.wait(access);
        const uint8_t data = bus.sample();
        g = 1;
        bus.wait(100 * NS);
        return data;
    };
    write(0x5555, 0xAA);
    write(0x2AAA, 0x55);
    write(0x5555, 0xA0);
    write(0x7'1234, 0x5C);
    bus.wait(20 * US);
    CHECK(read(0x7'1234, 70 * NS) == 0x5C);
    CHECK(bus.flash->read(0x7'1234, 1) == Bytes{0x5C});
    CHECK(rules(*bus.flash).empty());

    read(0, 70 * NS);
    CHECK(read(0x7'1234, 70 * NS - 1) == 0xA3);
    bus.drive(0xFF, 0xFF);
    read(0x7'1234, 70 * NS);
    CHECK(rules(*bus.flash) == Rules{"tAVQV", "bus-contention"});
    return bus.flash->finish();
}

int forgetful_loop(Argument call) {
    Spi spi;
    for (int edge = 0; edge < 8; ++edge) {
        spi.s = edge == 0;
        spi.c = !spi.c;
        if (call != "step") spi.flash->step();
        if (call != "timeInc") spi.context.timeInc(spi.half);
    }
    return spi.flash->finish();
}

// A loop with no advance(), which makes so many steps in each half of a clock or in a read. With
// one, the design finds the inverse of the identity's 20h, or of an erased cell.
int never_advances(Argument how) {
    const int steps = how.back() - '0';
    const auto wait = [steps](Bench& bench, uint64_t ticks) {
        for (int step = 0; step < steps; ++step) {
            bench.flash->step();
            bench.context.timeInc(ticks);
        }
    };
    if (how.rfind("spi", 0) == 0) {
        Spi spi;
        uint8_t in = 0;
        wait(spi, US);
        spi.s = 0;
        for (int bit = 15; bit >= 0; --bit) {
            spi.d = RDID << 8 >> bit & 1;
            wait(spi, spi.half);
            in = static_cast<uint8_t>(in << 1 | spi.q);
            spi.c = 1;
            wait(spi, spi.half);
            spi.c = 0;
        }
        CHECK(in == (steps == 1 ? 0xDF : 0x20));
        return spi.flash->finish();
    }
    DataBus bus{"split"};
    uint8_t g = 1;
    bus.open("M29F040-70", {{"A", bits(bus.top.cmd_address, 0, 19)}, {"E", norvip::tied(0)},
                            {"G", g}, {"W", norvip::tied(1)}, bus.dq(8)}, {});
    wait(bus, US);
    g = 0;
    wait(bus, US);
    CHECK(bus.sample() == (steps == 1 ? 0x00 : 0xFF));
    g = 1;
    wait(bus, US);
    return bus.flash->finish();
}

// Each of these throws.
int mistake(Argument name) {
    VerilatedContext context;
    uint8_t s = 1, c = 0, d = 0;
    const auto open = [&](const char* part, std::vector<norvip::Pin> more, Options options = {}) {
        more.insert(more.end(), {{"S", s}, {"C", c}});
        options.emplace_back("junit", "run.xml");
        norvip::Flash flash{context, part, more, options};
    };
    const char* part = "M45PE20";
    if (name == "part") open("M45PE2O", {{"D", d}});
    if (name == "setting") open(part, {{"D", d}}, {{"busy_scal", 1}});
    if (name == "quantity") open(part, {{"D", d}}, {{"board_delay", "fast"}});
    if (name == "path") open(part, {{"D", d}}, {{"json", "no/such/folder/run.json"}});
    if (name == "text") open(part, {{"D", d}}, {{"json", "\xFF.json"}});
    if (name == "command") open(part, {{"D", d}, {"\n::error::", d}});
    if (name == "missing") open(part, {});
    if (name == "unknown") open(part, {{"D", d}, {"G", d}});
    if (name == "twice") open(part, {{"D", d}, {"s", d}});
    if (name == "bit") open(part, {{"D", bit(d, 8)}});
    if (name == "wide") open(part, {{"D", bits(d, 0, 2)}});
    if (name == "tied") open(part, {{"D", d}, {"Q", norvip::tied(1)}});
    if (name == "enable") open("W25Q128JV", {norvip::split("DQ", d, d, d)});
    if (name == "inout") open("W25Q128JV", {{"DQ", d}});

    Spi spi;
    spi.wait(US);
    spi.wait(US);
    if (name == "range") spi.flash->write(256 * 1024 - 1, {1, 2});
    if (name == "length") spi.flash->read(0, SIZE_MAX);
    if (name == "image") spi.flash->load("nothing.bin");
    if (name == "fault") spi.flash->inject("gremlins");
    if (name == "backwards") {
        spi.context.time(US / 2);
        spi.flash->step();
    }
    if (name == "finished") {
        CHECK(spi.flash->finish() == 0);
        spi.frame({RDID});
    }
    if (name == "overflow") {
        Spi seconds{{}, 0};
        seconds.context.time(UINT64_MAX / 1000);
        seconds.flash->step();
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) {
    const std::map<std::string, int (*)(Argument)> cases{
        {"absent_chip", absent_chip}, {"double_rate", double_rate}, {"dual_lines", dual_lines},
        {"early_sampling", early_sampling}, {"ending", ending}, {"explained", explained},
        {"forgetful_loop", forgetful_loop}, {"forked", forked},
        {"last_edge", last_edge}, {"wide_bus", wide_bus},
        {"images", images}, {"long_read", long_read}, {"mistake", mistake},
        {"never_advances", never_advances}, {"parallel", parallel}, {"power_loss", power_loss},
        {"precision", precision}, {"quad", quad},
        {"two_flashes", two_flashes},
    };
    try {
        return cases.at(argv[1])(argc > 2 ? argv[2] : "");
    } catch (const norvip::Error& error) {
        std::cerr << "caught: " << error.what() << '\n';
        return 2;
    }
}
