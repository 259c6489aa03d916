// The out-of-line half of norvip.hpp. It keeps cxx's generated types out of users' builds.

#define NORVIP_WITHOUT_VERILATOR
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <locale>
#include <mutex>
#include <set>
#include <sstream>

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

rust::String text(const std::string& bytes) {
    try {
        return bytes;
    } catch (const std::invalid_argument&) {
        throw Error{"`" + std::string{rust::String::lossy(bytes)} + "` is not UTF-8 text"};
    }
}

// Finishes a run that can no longer throw. `reason` says why it is cut short, if it is.
void close(Chip& chip, const char* reason) noexcept {
    try {
        chip.close(reason);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "norvip: error: %s\n", error.what());
    }
}

// The chips that are alive. exit() and an uncaught exception run no destructor of a local object,
// and their files are completed all the same.
class Alive {
public:
    static Alive& get() {
        static Alive& alive = *new Alive;  // never destroyed: static chips outlive any static
        return alive;
    }

    void add(Chip* chip) {
        const std::lock_guard lock{mutex_};
        chips_.insert(chip);
    }

    void remove(Chip* chip) {
        const std::lock_guard lock{mutex_};
        chips_.erase(chip);
    }

private:
    Alive() {
        std::atexit([] { get().close_all(""); });
        earlier_ = std::set_terminate([] {
            get().close_all("the program was terminated");
            get().earlier_();
        });
    }

    void close_all(const char* reason) {
        const std::lock_guard lock{mutex_};
        for (Chip* chip : chips_) close(*chip, reason);
    }

    std::mutex mutex_;
    std::set<Chip*> chips_;
    std::terminate_handler earlier_;
};

}  // namespace

struct Shim {
    static rust::Vec<Connection> convert(const std::vector<Pin>& pins) {
        rust::Vec<Connection> connections;
        for (const Pin& pin : pins) {
            Connection connection{text(pin.name_), static_cast<Form>(pin.form_), {}};
            for (const Signal& signal : pin.signals_) {
                connection.ports.push_back({reinterpret_cast<std::size_t>(signal.port_),
                                            signal.size_, signal.first_, signal.width_.value_or(0),
                                            signal.width_.has_value(), signal.inverted_,
                                            signal.pulled_up_});
            }
            connections.push_back(std::move(connection));
        }
        return connections;
    }

    static rust::Vec<Setting> convert(const std::vector<Option>& options) {
        rust::Vec<Setting> settings;
        for (const Option& option : options) {
            settings.push_back({text(option.name_), text(option.value_)});
        }
        return settings;
    }
};

Model::Model(int precision, const std::string& part, const std::vector<Pin>& pins,
             const std::vector<Option>& options)
    : chip_{checked([&] {
          return open(precision, text(part), Shim::convert(pins), Shim::convert(options)).into_raw();
      })},
      exceptions_{std::uncaught_exceptions()} {
    Alive::get().add(chip_);
}

Model::~Model() {
    Alive::get().remove(chip_);
    const auto chip = rust::Box<Chip>::from_raw(chip_);
    close(*chip_, std::uncaught_exceptions() > exceptions_ ? "an exception ended the run" : "");
}

void Model::aborted(void* model) noexcept {
    close(*static_cast<Model*>(model)->chip_, "Verilator aborted the simulation");
}

void Model::throw_error() const { throw Error{std::string{chip_->error()}}; }

std::size_t Model::size() const { return chip_->size(); }

std::string Model::part() const { return std::string{chip_->part()}; }

std::uint64_t Model::violation_count(const std::string& which) const {
    return checked([&] { return chip_->violation_count(text(which)); });
}

std::vector<Violation> Model::violations() const {
    const auto optional = [](bool present, std::int64_t value) {
        return present ? std::optional{value} : std::nullopt;
    };
    std::vector<Violation> violations;
    for (const ViolationRow& row : checked([&] { return chip_->violations(); })) {
        violations.push_back({std::string{row.rule}, std::string{row.severity}, row.time_ps,
                              optional(row.has_measured, row.measured_ps),
                              optional(row.has_limit, row.limit_ps), row.count,
                              std::string{row.message}, std::string{row.help},
                              std::string{row.instruction}, std::string{row.waiver}});
    }
    return violations;
}

std::vector<Margin> Model::margins() const {
    std::vector<Margin> margins;
    for (const MarginRow& row : checked([&] { return chip_->margins(); })) {
        margins.push_back(
            {std::string{row.rule}, row.worst_ps, row.limit_ps, row.slack_ps, row.time_ps});
    }
    return margins;
}

std::string Model::report() const {
    return std::string{checked([&] { return chip_->report(); })};
}

std::vector<std::uint8_t> Model::read(std::uint64_t now, std::uint32_t address,
                                      std::size_t length) {
    const auto data = checked([&] { return chip_->read(now, deadline_, address, length); });
    return {data.begin(), data.end()};
}

void Model::write(std::uint64_t now, std::uint32_t address, const std::vector<std::uint8_t>& data) {
    checked([&] { chip_->write(now, deadline_, address, {data.data(), data.size()}); });
}

void Model::load(std::uint64_t now, const std::string& path, const std::vector<Option>& options) {
    checked([&] { chip_->load(now, deadline_, text(path), Shim::convert(options)); });
}

void Model::dump(std::uint64_t now, const std::string& path) {
    checked([&] { chip_->dump(now, deadline_, text(path)); });
}

void Model::set_power(std::uint64_t now, bool on) {
    checked([&] { chip_->set_power(now, deadline_, on); });
}

void Model::inject(std::uint64_t now, const std::string& fault) {
    checked([&] { chip_->inject(now, deadline_, text(fault)); });
}

int Model::finish(std::uint64_t now) {
    return checked([&] { return chip_->finish(now, deadline_); });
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
