// norvip for Verilator: a NOR flash that checks every edge against its datasheet. Needs C++17.
//
//     norvip::Flash flash{context, "M45PE20-75",
//                         {{"S", top.cs_n}, {"C", top.sck}, {"D", top.mosi}, {"Q", top.miso}},
//                         {{"json", "flash.json"}, {"busy_scale", 0.001}}};
//     while (!top.done) {
//         top.clk = !top.clk;
//         top.eval();
//         flash.step();
//         context.timeInc(half_period);
//         flash.advance();
//     }
//     return flash.finish();

#ifndef NORVIP_HPP
#define NORVIP_HPP

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace norvip {

namespace detail {
struct Shim;
}

/// Whatever norvip cannot do. Violations are reported, never thrown.
class Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A port of a Verilated model, or some bits of one.
class Signal {
public:
    template <class Port,
              std::enable_if_t<std::is_unsigned_v<Port> && !std::is_const_v<Port>, int> = 0>
    Signal(Port& port) : port_{&port}, size_{sizeof port} {}

private:
    friend struct detail::Shim;
    friend Signal bits(Signal, unsigned, unsigned);
    friend Signal inverted(Signal);
    friend Signal pulled_up(Signal);
    friend Signal named(std::string, Signal);
    friend Signal tied(bool);

    Signal() = default;

    void* port_ = nullptr;  // null: a constant 0
    unsigned size_ = 0;
    unsigned first_ = 0;
    std::optional<unsigned> width_;  // none: as wide as the pin
    bool inverted_ = false;
    bool pulled_up_ = false;
    std::string name_;
};

/// `width` bits of a port, from bit `first` up.
inline Signal bits(Signal signal, unsigned first, unsigned width) {
    signal.first_ += first;
    signal.width_ = width;
    return signal;
}

/// One bit of a port.
inline Signal bit(Signal signal, unsigned index) { return bits(signal, index, 1); }

/// A port of the opposite polarity, such as an active-low output enable.
inline Signal inverted(Signal signal) {
    signal.inverted_ = !signal.inverted_;
    return signal;
}

/// A port that reads 1, in place of 0, while the flash does not drive it.
inline Signal pulled_up(Signal signal) {
    signal.pulled_up_ = true;
    return signal;
}

/// A port with its name in the design, which the timing diagrams show beside the pin's.
inline Signal named(std::string name, Signal signal) {
    signal.name_ = std::move(name);
    return signal;
}

/// A constant level.
inline Signal tied(bool level) { return level ? inverted(Signal{}) : Signal{}; }

/// One pin of the flash, by its name in the datasheet, and what it is connected to.
class Pin {
public:
    /// An input of the flash, or Q.
    Pin(std::string name, Signal signal) : Pin{std::move(name), Form::Plain, {signal}} {}

private:
    friend struct detail::Shim;
    friend Pin split(std::string, Signal, Signal, Signal);
    friend Pin inout(std::string, Signal, Signal, Signal);

    enum class Form { Plain, Split, Inout };

    Pin(std::string name, Form form, std::vector<Signal> signals)
        : name_{std::move(name)}, form_{form}, signals_{std::move(signals)} {}

    std::string name_;
    Form form_;
    std::vector<Signal> signals_;
};

/// DQ, or one line such as DQ0, on the controller's output, output enable and input.
/// For several lines, `enable` is `bit(port, 0)` (one for all) or `bits(port, 0, lines)`.
inline Pin split(std::string name, Signal out, Signal enable, Signal in) {
    return {std::move(name), Pin::Form::Split, {out, enable, in}};
}

/// DQ, or one line, on a tristate net inside the model. The model shows the net on the port `net`,
/// and drives it from the ports `flash_out` and `flash_enable`, which the flash writes.
inline Pin inout(std::string name, Signal net, Signal flash_out, Signal flash_enable) {
    return {std::move(name), Pin::Form::Inout, {net, flash_out, flash_enable}};
}

/// A setting or an output, with the name that it has in every front end.
class Option {
public:
    Option(std::string name, std::string value);
    Option(std::string name, double value);
    template <class Whole, std::enable_if_t<std::is_integral_v<Whole>, int> = 0>
    Option(std::string name, Whole value) : Option{std::move(name), std::to_string(value)} {}

private:
    friend struct detail::Shim;

    std::string name_;
    std::string value_;
};

/// A broken rule, once for each frame or bus cycle.
struct Violation {
    std::string rule;
    std::string severity;  ///< "error", "warning" or "waived"
    std::uint64_t time_ps = 0;
    std::optional<std::int64_t> measured_ps;
    std::optional<std::int64_t> limit_ps;
    std::uint64_t count = 0;
    std::string message;
    std::string help;
    std::string instruction;  ///< empty if none is known
    std::string waiver;       ///< the reason given for waiving it
};

/// What is probably wrong where no rule is broken, or the cause behind some violations.
struct Hint {
    std::string rule;
    std::uint64_t time_ps = 0;  ///< when it was first seen
    std::uint64_t count = 0;
    std::string message;
    std::string help;
    std::vector<std::string> explains;  ///< the rules whose violations it accounts for
};

/// The closest that the controller came to one timing limit.
struct Margin {
    std::string rule;
    std::int64_t worst_ps = 0;
    std::int64_t limit_ps = 0;
    std::int64_t slack_ps = 0;
    std::uint64_t time_ps = 0;
};

namespace detail {

struct Chip;

/// What the library leaves for the calls that need no more of it: a step at which no input has
/// changed, and an advance of bits that are on their way. Its other side is in slate.rs.
struct Slate {
    std::atomic<std::uint64_t> now{0};  // of the last call
    std::uint64_t deadline = UINT64_MAX;

    // Eight bytes whose `watched` bits are all the inputs. If there are none such, `seen` never fits.
    const void* window = &deadline;
    std::uint64_t watched = 0;
    std::uint64_t seen = UINT64_MAX;

    // If `is_planned`, the `lane` of the port has bits[0] from the deadline on, and bits[1] once it
    // `settles`.
    std::uint8_t* port = nullptr;
    std::uint64_t settles = 0;
    std::uint8_t lane = 0;
    std::uint8_t bits[2] = {};
    bool is_planned = false;
};

// The window may reach beyond the ports, but never beyond their pages.
[[gnu::no_sanitize_address]] inline std::uint64_t look(const void* window) noexcept {
    std::uint64_t word;
    __builtin_memcpy(&word, window, sizeof word);
    return word;
}

// These give more than 0 if a port changed, 0 if none did, and -1 for an error. The first is a step
// that comes in order and before the deadline, with the watched bits.
extern "C" int norvip_chip_edge(Chip&, std::uint64_t now, Slate&, std::uint64_t levels) noexcept;
extern "C" int norvip_chip_step(Chip&, std::uint64_t now, Slate&) noexcept;
extern "C" int norvip_chip_advance(Chip&, std::uint64_t now, Slate&) noexcept;

// Cuts short the run of every flash there is.
extern "C" void norvip_verilator_stopped() noexcept;

/// Lets another thread complete a chip's files after a signal, with no locked instruction in a
/// step. Its other side is in gate.rs.
class Gate {
public:
    [[gnu::always_inline]] void enter() noexcept {
        inside_.store(true, std::memory_order_relaxed);
        std::atomic_signal_fence(std::memory_order_seq_cst);
        if (shut_.load(std::memory_order_acquire)) wait();
    }
    [[gnu::always_inline]] void leave() noexcept {
        inside_.store(false, std::memory_order_release);
    }

private:
    [[gnu::cold]] void wait() noexcept;

    std::atomic<bool> inside_{false}, shut_{false};
};

/// The part of Flash that is compiled into the library, where there is no Verilator.
/// Times are in the simulation's ticks.
class Model {
public:
    Model(const Model&) = delete;
    Model& operator=(const Model&) = delete;

    /// When the flash next changes by itself, in the context's ticks; UINT64_MAX for never.
    [[gnu::always_inline]] std::uint64_t next_deadline() const noexcept { return slate_.deadline; }

    /// The part's full name, with its grade.
    std::string part() const;

    /// The size of the array in bytes.
    std::size_t size() const;

    /// Counts the violations so far: "all" (errors and warnings, after waivers), "error",
    /// "warning", "waived", or those of one rule, waived or not.
    std::uint64_t violation_count(const std::string& which = "all") const;

    /// The violations so far, up to `max_violations` of each rule.
    std::vector<Violation> violations() const;

    /// How often hints have been seen so far: "all", or those with one id.
    std::uint64_t hint_count(const std::string& which = "all") const;

    /// The hints so far, one for each id, in order of time.
    std::vector<Hint> hints() const;

    /// The worst margin so far of each timing rule that was measured.
    std::vector<Margin> margins() const;

    /// The JSON report as it stands, with wear and coverage.
    std::string report() const;

protected:
    Model(int precision, const std::string& part, const std::vector<Pin>& pins,
          const std::vector<Option>& options);
    ~Model();

    // Verilator compiles with -Os, which would leave each of these a call of its own.
    [[gnu::always_inline]] bool step(std::uint64_t now) {
        if (now >= slate_.deadline || now < slate_.now.load(std::memory_order_relaxed)) {
            return call(norvip_chip_step, now);
        }
        slate_.now.store(now, std::memory_order_relaxed);
        const std::uint64_t levels = look(slate_.window) & slate_.watched;
        if (levels == slate_.seen) return false;
        gate_.enter();
        return changed(norvip_chip_edge(*chip_, now, slate_, levels));
    }
    [[gnu::always_inline]] bool advance(std::uint64_t now) {
        if (now < slate_.deadline) return false;
        if (!slate_.is_planned) return call(norvip_chip_advance, now);
        const bool is_settled = now >= slate_.settles;
        slate_.now.store(now, std::memory_order_relaxed);
        slate_.deadline = is_settled ? UINT64_MAX : slate_.settles;
        const std::uint8_t flips = (*slate_.port ^ slate_.bits[is_settled]) & slate_.lane;
        *slate_.port ^= flips;
        return flips != 0;
    }

    std::vector<std::uint8_t> read(std::uint64_t now, std::uint32_t address, std::size_t length);
    void write(std::uint64_t now, std::uint32_t address, const std::vector<std::uint8_t>& data);
    void load(std::uint64_t now, const std::string& path, const std::vector<Option>& options);
    void dump(std::uint64_t now, const std::string& path);
    void set_power(std::uint64_t now, bool on);
    void inject(std::uint64_t now, const std::string& fault);
    int finish(std::uint64_t now);

    /// Whether this is a forked child's copy.
    bool is_inherited() const;

private:
    friend struct Shim;

    [[noreturn]] void throw_error() const;

    [[gnu::always_inline]] bool changed(int outcome) const {
        gate_.leave();
        if (outcome < 0) throw_error();
        return outcome != 0;
    }

    [[gnu::always_inline]] bool call(decltype(norvip_chip_step)& function, std::uint64_t now) {
        gate_.enter();
        return changed(function(*chip_, now, slate_));
    }

    Chip* chip_;
    Slate slate_;
    mutable Gate gate_;
    int exceptions_;  // in flight when it was constructed
};

}  // namespace detail
}  // namespace norvip

#ifndef NORVIP_WITHOUT_VERILATOR

#include "verilated.h"

namespace norvip {
namespace detail {

// fork() copies none of a context's worker threads, and its destructor would wait for them for
// ever. This lets go of them, in any version of Verilator that keeps them under this name.
struct Workers : VerilatedContext {
    template <class Self = Workers>
    static auto forget(VerilatedContext* context) -> decltype(&Self::m_threadPool, void()) {
        static_cast<void>((context->*&Self::m_threadPool).release());
    }
    static void forget(...) {}
};

}  // namespace detail

/// One flash chip. It uses the context and the ports for as long as it is called.
/// Any call can throw norvip::Error.
class Flash final : public detail::Model {
public:
    /// `part` is a name such as "M45PE20-75", or the path of a part file.
    Flash(const VerilatedContext& context, const std::string& part, const std::vector<Pin>& pins,
          const std::vector<Option>& options = {})
        : Model{context.timeprecision(), part, pins, options}, context_{context} {
        Verilated::addFlushCb(flushed, nullptr);
    }

    /// Finishes the run, if finish() has not.
    ~Flash() = default;

    /// Call after eval(): reads the pins, and returns whether the flash changed a port.
    [[gnu::always_inline]] bool step() { return Model::step(context_.time()); }

    /// Call after moving time on, before eval(): brings the flash's outputs up to the context's
    /// time, and returns whether a port changed. It does nothing before next_deadline().
    [[gnu::always_inline]] bool advance() {
        return next_deadline() != UINT64_MAX && Model::advance(context_.time());
    }

    /// Reads the array, with no bus traffic.
    std::vector<std::uint8_t> read(std::uint32_t address, std::size_t length) {
        return Model::read(context_.time(), address, length);
    }

    /// Writes the array, with no bus traffic and no need to erase first.
    void write(std::uint32_t address, const std::vector<std::uint8_t>& data) {
        Model::write(context_.time(), address, data);
    }

    /// Loads an image file. The options override the settings that place an image.
    void load(const std::string& path, const std::vector<Option>& options = {}) {
        Model::load(context_.time(), path, options);
    }

    /// Saves the array, in the format that the file's extension names.
    void dump(const std::string& path) { Model::dump(context_.time(), path); }

    /// Cuts or restores the supply.
    void set_power(bool on) { Model::set_power(context_.time(), on); }

    /// Injects a fault, written as in the `faults` setting.
    void inject(const std::string& fault) { Model::inject(context_.time(), fault); }

    /// Prints the summary, completes the files, and returns the exit status for main():
    /// 0 passed, 1 errors found, 2 could not check.
    [[nodiscard]] int finish() {
        if (is_inherited()) detail::Workers::forget(const_cast<VerilatedContext*>(&context_));
        return Model::finish(context_.time());
    }

private:
    // Verilator flushes at each $fatal and $stop, whether or not it then aborts.
    static void flushed(void*) {
        if (Verilated::threadContextp()->gotError()) detail::norvip_verilator_stopped();
    }

    const VerilatedContext& context_;
};

}  // namespace norvip

#endif  // NORVIP_WITHOUT_VERILATOR
#endif  // NORVIP_HPP
