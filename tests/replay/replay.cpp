// Replays states.txt through the C++ header. Usage: Vreplay_pins PART LINES [NAME VALUE]...

#include <fstream>
#include <string>
#include <vector>

#include "Vreplay_pins.h"
#include "norvip.hpp"

int main(int argc, char** argv) {
    VerilatedContext context;
    Vreplay_pins top{&context};

    const unsigned lines = std::stoul(argv[2]);
    const auto low = [lines](CData& port) { return norvip::bits(port, 0, lines); };
    const auto dq = norvip::split("DQ", low(top.data), low(top.driven), low(top.answer));
    const std::vector<norvip::Pin> spi{{"S", top.S}, {"C", top.C}, {"D", low(top.data)},
                                       {"Q", low(top.answer)}, {"W", top.W}, {"RESET", top.RESET}};
    const std::vector<norvip::Pin> quad{{"S", top.S}, {"C", top.C}, dq};
    const std::vector<norvip::Pin> parallel{{"A", top.A}, {"E", top.E}, {"G", top.G}, {"W", top.W},
                                            dq};
    std::vector<norvip::Option> options;
    for (int n = 3; n + 1 < argc; n += 2) options.emplace_back(argv[n], argv[n + 1]);
    norvip::Flash flash{context, argv[1], lines == 1 ? spi : lines == 4 ? quad : parallel, options};

    std::ifstream states{"states.txt"};
    for (uint64_t time; states >> time;) {
        context.time(time);
        flash.advance();
        for (CData* port : {&top.S, &top.C, &top.RESET, &top.E, &top.G, &top.W, &top.data,
                            &top.driven}) {
            unsigned value;
            states >> value;
            *port = value;
        }
        states >> top.A;
        top.eval();
        flash.step();
    }
    return flash.finish();
}
