// The out-of-line half of norvip.hpp. It keeps cxx's generated types out of users' builds.

#define NORVIP_WITHOUT_VERILATOR
#include <chrono>
#include <cstdlib>
#include <exception>
#include <locale>
#include <sstream>
#include <thread>

#include "norvip-bridge/src/cxx_shim/mod.rs.h"
#include "norvip.hpp"
#include "rust/cxx.h"

namespace norvip {
namespace detail {
namespace {

// Turns Rust's errors into ours.
template <class Call>
auto checked(Call call) {
    try {
        return call();
    } catch (const rust::Error& error) {
        throw Error{error.what()};
    }
}

// The same for a call of a chip.
template <class Call>
auto checked(Gate& gate, Call call) {
    struct Visit {
        Gate& gate;
        ~Visit() { gate.leave(); }
    } const visit{gate};
    gate.enter();
    return checked(call);
}

rust::String text(const std::string& bytes) {
    try {
        return bytes;
    } catch (const std::invalid_argument&) {
        throw Error{std::string{not_text(rust::String::lossy(bytes))}};
    }
}

RustSlate& shared(Slate& slate) {
    static_assert(sizeof(void*) != 8 || sizeof slate == 64);
    return reinterpret_cast<RustSlate&>(slate);
}

// An uncaught exception runs no destructor, and the program's own handler need not abort.
void hook_terminate() {
    static std::terminate_handler earlier = std::set_terminate([] {
        terminated();
        if (earlier) earlier();
        std::abort();
    });
}

}  // namespace

// Text that is not UTF-8 is refused in Rust, where the old reports can be retired.
struct Shim {
    static rust::Vec<Connection> convert(const std::vector<Pin>& pins) {
        rust::Vec<Connection> connections;
        for (const Pin& pin : pins) {
            Connection connection{rust::String::lossy(pin.name_), static_cast<Form>(pin.form_), {}};
            for (const Signal& signal : pin.signals_) {
                connection.ports.push_back({reinterpret_cast<std::size_t>(signal.port_),
                                            signal.size_, signal.first_, signal.width_.value_or(0),
                                            signal.width_.has_value(), signal.inverted_,
                                            signal.pulled_up_, rust::String::lossy(signal.name_)});
            }
            connections.push_back(std::move(connection));
        }
        return connections;
    }

    static rust::Vec<Setting> convert(const std::vector<Option>& options) {
        rust::Vec<Setting> settings;
        for (const Option& option : options) {
            settings.push_back(
                {rust::String::lossy(option.name_), rust::String::lossy(option.value_)});
        }
        return settings;
    }
};

void Gate::wait() noexcept {
    do {
        inside_ = false;
        std::this_thread::sleep_for(std::chrono::milliseconds{1});
        inside_ = true;
    } while (shut_);
}

Model::Model(int precision, const std::string& part, const std::vector<Pin>& pins,
             const std::vector<Option>& options)
    : chip_{checked([&] {
          const auto name = rust::String::lossy(part);
          return open(precision, name, Shim::convert(pins), Shim::convert(options)).into_raw();
      })},
      exceptions_{std::uncaught_exceptions()} {
    static_assert(sizeof gate_ == 2);
    admit(chip_, reinterpret_cast<std::size_t>(&gate_), reinterpret_cast<std::size_t>(&slate_.now));
    hook_terminate();
}

Model::~Model() {
    const bool thrown = std::uncaught_exceptions() > exceptions_;
    checked(gate_, [&] { chip_->abandon(slate_.now, thrown ? "an exception ended the run" : ""); });
    dismiss(chip_);
    rust::Box<Chip>::from_raw(chip_);
}

void Model::throw_error() const {
    throw Error{checked(gate_, [&] { return std::string{chip_->error()}; })};
}

std::size_t Model::size() const {
    return checked(gate_, [&] { return chip_->size(); });
}

std::string Model::part() const {
    return checked(gate_, [&] { return std::string{chip_->part()}; });
}

std::uint64_t Model::violation_count(const std::string& which) const {
    return checked(gate_, [&] { return chip_->violation_count(text(which)); });
}

std::uint64_t Model::hint_count(const std::string& which) const {
    return checked(gate_, [&] { return chip_->hint_count(text(which)); });
}

std::vector<Violation> Model::violations() const {
    const auto optional = [](bool present, std::int64_t value) {
        return present ? std::optional{value} : std::nullopt;
    };
    std::vector<Violation> violations;
    for (const ViolationRow& row : checked(gate_, [&] { return chip_->violations(); })) {
        violations.push_back({std::string{row.rule}, std::string{row.severity}, row.time_ps,
                              optional(row.has_measured, row.measured_ps),
                              optional(row.has_limit, row.limit_ps), row.count,
                              std::string{row.message}, std::string{row.help},
                              std::string{row.instruction}, std::string{row.waiver}});
    }
    return violations;
}

std::vector<Hint> Model::hints() const {
    std::vector<Hint> hints;
    for (const HintRow& row : checked(gate_, [&] { return chip_->hints(); })) {
        hints.push_back({std::string{row.rule}, row.time_ps, row.count, std::string{row.message},
                         std::string{row.help}, {}});
        for (const auto& rule : row.explains) hints.back().explains.emplace_back(rule);
    }
    return hints;
}

std::vector<Margin> Model::margins() const {
    std::vector<Margin> margins;
    for (const MarginRow& row : checked(gate_, [&] { return chip_->margins(); })) {
        margins.push_back(
            {std::string{row.rule}, row.worst_ps, row.limit_ps, row.slack_ps, row.time_ps});
    }
    return margins;
}

std::string Model::report() const {
    return std::string{checked(gate_, [&] { return chip_->report(); })};
}

std::vector<std::uint8_t> Model::read(std::uint64_t now, std::uint32_t address,
                                      std::size_t length) {
    const auto data =
        checked(gate_, [&] { return chip_->read(now, shared(slate_), address, length); });
    return {data.begin(), data.end()};
}

void Model::write(std::uint64_t now, std::uint32_t address, const std::vector<std::uint8_t>& data) {
    checked(gate_, [&] { chip_->write(now, shared(slate_), address, {data.data(), data.size()}); });
}

void Model::load(std::uint64_t now, const std::string& path, const std::vector<Option>& options) {
    checked(gate_, [&] { chip_->load(now, shared(slate_), text(path), Shim::convert(options)); });
}

void Model::dump(std::uint64_t now, const std::string& path) {
    checked(gate_, [&] { chip_->dump(now, shared(slate_), text(path)); });
}

void Model::set_power(std::uint64_t now, bool on) {
    checked(gate_, [&] { chip_->set_power(now, shared(slate_), on); });
}

void Model::inject(std::uint64_t now, const std::string& fault) {
    checked(gate_, [&] { chip_->inject(now, shared(slate_), text(fault)); });
}

int Model::finish(std::uint64_t now) {
    return checked(gate_, [&] { return chip_->finish(now, shared(slate_)); });
}

bool Model::is_inherited() const {
    return checked(gate_, [&] { return chip_->is_inherited(); });
}

}  // namespace detail

Option::Option(std::string name, std::string value)
    : name_{std::move(name)}, value_{std::move(value)} {}

Option::Option(std::string name, double value) : name_{std::move(name)} {
    std::ostringstream digits;
    digits.imbue(std::locale::classic());
    digits.precision(15);
    digits << value;
    value_ = digits.str();
}

}  // namespace norvip
