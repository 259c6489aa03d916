// Gives sv_fetches its clock, on Verilator without --timing.

#include "Vsv_fetches.h"

int main(int argc, char** argv) {
    VerilatedContext context;
    context.commandArgs(argc, argv);
    Vsv_fetches top{&context};
    for (top.clk = 0; !context.gotFinish(); top.clk = !top.clk) {
        top.eval();
        context.timeInc(5000);
    }
    top.final();
}
