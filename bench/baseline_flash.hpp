// The yardstick for quad fetches in C++: Fast Read Quad I/O (EBh), with no delays and no checks.

#include <cstdint>
#include <vector>

class BaselineFlash {
public:
    BaselineFlash(const uint8_t& s, const uint8_t& c, const uint8_t& in, uint8_t& out,
                  const std::vector<uint8_t>& memory)
        : s_{s}, c_{c}, in_{in}, out_{out}, memory_{memory} {}

    void step() {
        const bool rose = c_ && !was_high_, fell = !c_ && was_high_;
        was_high_ = c_;
        if (s_) {
            clocks_ = 0;
        } else if (rose) {
            if (clocks_ < 8) opcode_ = opcode_ << 1 | (in_ & 1);
            if (clocks_ >= 8 && clocks_ < 14) address_ = address_ << 4 | in_;
            ++clocks_;
        } else if (fell && clocks_ >= 20 && opcode_ == 0xEB) {
            const uint8_t byte = memory_[(address_ + (clocks_ - 20) / 2) & (memory_.size() - 1)];
            out_ = clocks_ % 2 ? byte & 15 : byte >> 4;
        }
    }

    void advance() {}

private:
    const uint8_t &s_, &c_, &in_;
    uint8_t& out_;
    const std::vector<uint8_t>& memory_;
    bool was_high_ = false;
    uint8_t opcode_ = 0;
    uint32_t clocks_ = 0, address_ = 0;
};
