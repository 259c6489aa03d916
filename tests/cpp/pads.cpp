// Reads a parallel flash through a top-level inout, then drives against it.

#include "Vpads.h"
#include "norvip.hpp"

int main() {
    VerilatedContext context;
    Vpads top{&context};
    uint8_t g = 1;
    norvip::Flash flash{context,
                        "M29F040-70",
                        {{"A", norvip::tied(0)},
                         {"E", norvip::tied(0)},
                         {"G", g},
                         {"W", norvip::tied(1)},
                         norvip::split("DQ", top.dq__out, norvip::bits(top.dq__en, 0, 8), top.dq)}};
    flash.write(0, {0x5C});
    const auto wait = [&] {
        top.eval();
        flash.step();
        context.timeInc(100'000);
        flash.advance();
        top.eval();
    };

    wait();
    g = 0;
    wait();
    if (top.seen != 0x5C || flash.violation_count() != 0) return 99;
    top.drive = 1;
    wait();
    return flash.finish();
}
