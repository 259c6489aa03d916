// Runs the board with no --timing. As such programs often do, it never calls final().
// With +frozen it forgets to move time on.

#include "Vboard.h"

int main(int argc, char** argv) {
    VerilatedContext context;
    context.commandArgs(argc, argv);
    const bool frozen = context.commandArgsPlusMatch("frozen")[0] != '\0';
    Vboard board{&context};
    board.tick = 0;
    board.eval();
    while (!context.gotFinish() && board.next_ps != UINT64_MAX) {
        if (!frozen) context.time(board.next_ps);
        board.tick = 1;
        board.eval();
        board.tick = 0;
        board.eval();
    }
}
