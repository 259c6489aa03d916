// What the C++ test cases share.

#ifndef BENCH_HPP
#define BENCH_HPP

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <iostream>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "Vboard.h"
#include "norvip.hpp"

#define CHECK(...)                                                                 \
    do {                                                                           \
        if (!(__VA_ARGS__)) {                                                      \
            std::cerr << "line " << __LINE__ << ": failed: " #__VA_ARGS__ << '\n'; \
            std::_Exit(99);                                                        \
        }                                                                          \
    } while (false)

using Bytes = std::vector<uint8_t>;
using Options = std::vector<norvip::Option>;
using Rules = std::vector<std::string>;

inline Rules rules(const norvip::Flash& flash) {
    Rules found;
    for (const auto& violation : flash.violations()) found.push_back(violation.rule);
    return found;
}

// A simulation with one flash, whose pins the test moves by hand.
struct Bench {
    VerilatedContext context;
    std::unique_ptr<norvip::Flash> flash;
    std::function<void()> eval = [] {};

    void open(const std::string& part, const std::vector<norvip::Pin>& pins,
              const Options& options) {
        flash = std::make_unique<norvip::Flash>(context, part, pins, options);
    }

    void wait(uint64_t ticks) {
        const uint64_t end = context.time() + ticks;
        do {
            do eval();
            while (flash->step());
            context.time(std::min(end, flash->next_deadline()));
            flash->advance();
        } while (context.time() < end);
        eval();
    }
};

// Drives mode 0 frames on one data line each way.
struct Spi : Bench {
    uint8_t s = 1, c = 0, d = 0, q = 0;
    uint64_t half = 20'000, deselect = 200'000;

    explicit Spi(const Options& options = {}, int precision = -12, const char* part = "M45PE20-75") {
        context.timeprecision(precision);
        open(part, {{"S", s}, {"C", c}, {"D", d}, {"Q", norvip::pulled_up(q)}}, options);
    }

    void select() {
        wait(deselect);
        s = 0;
    }

    uint8_t byte(uint8_t out) {
        uint8_t in = 0;
        for (int bit = 7; bit >= 0; --bit) {
            d = out >> bit & 1;
            wait(half);
            in = static_cast<uint8_t>(in << 1 | q);
            c = 1;
            wait(half);
            c = 0;
        }
        return in;
    }

    Bytes frame(const Bytes& out, size_t answer = 0) {
        select();
        for (const uint8_t value : out) byte(value);
        Bytes in;
        while (in.size() < answer) in.push_back(byte(0));
        wait(half);
        s = 1;
        wait(0);
        return in;
    }
};

// Eight data lines between a controller and the flash, in either form.
struct DataBus : Bench {
    Vboard top{&context};
    bool tristate;
    uint8_t in = 0;

    explicit DataBus(const std::string& form) : tristate{form == "inout"} {
        eval = [this] { top.eval(); };
    }

    norvip::Pin dq(unsigned lines) {
        using norvip::bits;
        if (!tristate) return norvip::split("DQ", top.host_out, bits(top.host_enable, 0, lines), in);
        return norvip::inout("DQ", top.net, top.flash_out, bits(top.flash_enable, 0, lines));
    }

    void drive(uint8_t enable, uint8_t value) {
        top.host_enable = enable;
        top.host_out = value;
    }

    uint8_t sample() const { return tristate ? top.net : in; }
};

#endif
