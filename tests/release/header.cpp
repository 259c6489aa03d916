// A program against the released C++ header. If it stops compiling, so does a user's.

#include "norvip.hpp"

using namespace norvip;
using Bytes = std::vector<std::uint8_t>;
using std::int64_t, std::optional, std::string, std::uint64_t;

#define IS(expression, ...) static_assert(std::is_same_v<decltype(expression), __VA_ARGS__>)

static_assert(std::is_base_of_v<std::runtime_error, Error>);
static_assert(std::is_constructible_v<Error, const char*>);
static_assert(std::is_convertible_v<CData&, Signal> && std::is_convertible_v<SData&, Signal>);
static_assert(std::is_convertible_v<IData&, Signal> && std::is_convertible_v<QData&, Signal>);
static_assert(std::is_copy_assignable_v<Signal> && std::is_copy_assignable_v<Pin>);
static_assert(std::is_copy_assignable_v<Option>);

void wiring(Signal port, const string& name) {
    IS(bits(port, 0U, 4U), Signal);
    IS(bit(port, 0U), Signal);
    IS(inverted(port), Signal);
    IS(pulled_up(port), Signal);
    IS(named(name, port), Signal);
    IS(tied(true), Signal);
    IS(split(name, port, port, port), Pin);
    IS(inout(name, port, port, port), Pin);
}

void running(const VerilatedContext& context, CData& port, const string& text) {
    Flash flash{context, text, {{"S", port}, {text, tied(true)}}};
    const Flash seen{context, "", {}, {{"a", "b"}, {text, text}, {"c", 0.5}, {"d", 1}, {"e", true}}};
    IS(flash.step(), bool);
    IS(flash.advance(), bool);
    IS(flash.read(std::uint32_t{}, std::size_t{}), Bytes);
    IS(flash.write(std::uint32_t{}, Bytes{}), void);
    IS(flash.write(0, {1, 2}), void);
    IS(flash.load(text), void);
    IS(flash.load(text, {{"image_offset", 1}}), void);
    IS(flash.dump(text), void);
    IS(flash.set_power(true), void);
    IS(flash.inject(text), void);
    IS(flash.finish(), int);
    IS(seen.next_deadline(), uint64_t);
    static_assert(noexcept(seen.next_deadline()));
    IS(seen.part(), string);
    IS(seen.size(), std::size_t);
    IS(seen.violation_count(), uint64_t);
    IS(seen.violation_count(text), uint64_t);
    IS(seen.violations(), std::vector<Violation>);
    IS(seen.hint_count(), uint64_t);
    IS(seen.hint_count(text), uint64_t);
    IS(seen.hints(), std::vector<Hint>);
    IS(seen.margins(), std::vector<Margin>);
    IS(seen.report(), string);
}

// The fields, and their order in braces.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

IS(Violation::rule, string);
IS(Violation::severity, string);
IS(Violation::time_ps, uint64_t);
IS(Violation::measured_ps, optional<int64_t>);
IS(Violation::limit_ps, optional<int64_t>);
IS(Violation::count, uint64_t);
IS(Violation::message, string);
IS(Violation::help, string);
IS(Violation::instruction, string);
IS(Violation::waiver, string);
const Violation violation{.rule = "", .severity = "", .time_ps = 0, .measured_ps = 0, .limit_ps = 0,
                          .count = 0, .message = "", .help = "", .instruction = "", .waiver = ""};
const Violation by_position{"", "", 0, std::nullopt, std::nullopt, 1, "", "", "", ""};

IS(Hint::rule, string);
IS(Hint::time_ps, uint64_t);
IS(Hint::count, uint64_t);
IS(Hint::message, string);
IS(Hint::help, string);
IS(Hint::explains, std::vector<string>);
const Hint hint{.rule = "", .time_ps = 0, .count = 0, .message = "", .help = ""};

IS(Margin::rule, string);
IS(Margin::worst_ps, int64_t);
IS(Margin::limit_ps, int64_t);
IS(Margin::slack_ps, int64_t);
IS(Margin::time_ps, uint64_t);
const Margin margin{.rule = "", .worst_ps = 0, .limit_ps = 0, .slack_ps = 0, .time_ps = 0};
