#include "linux/system/bpf.h"

#include <linux/seccomp.h>
#include <string.h>

/* Classic BPF. Its jumps go only forward, so a run is no longer than the filter. */
struct machine {
    uint32_t a, x;
    uint32_t memory[BPF_MEMWORDS];
    uint32_t data[sizeof(struct seccomp_data) / sizeof(uint32_t)];
};

static uint32_t load(const struct machine *machine, struct sock_filter step)
{
    switch (BPF_MODE(step.code)) {
    case BPF_ABS:
        return machine->data[step.k % sizeof machine->data / sizeof(uint32_t)];
    case BPF_MEM:
        return machine->memory[step.k % BPF_MEMWORDS];
    case BPF_LEN:
        return sizeof machine->data;
    default:
        return step.k;
    }
}

static uint32_t compute(uint16_t code, uint32_t a, uint32_t b)
{
    switch (BPF_OP(code)) {
    case BPF_ADD:
        return a + b;
    case BPF_SUB:
        return a - b;
    case BPF_MUL:
        return a * b;
    case BPF_DIV:
        return b ? a / b : 0;
    case BPF_AND:
        return a & b;
    case BPF_OR:
        return a | b;
    case BPF_XOR:
        return a ^ b;
    case BPF_LSH:
        return a << b % 32;
    case BPF_RSH:
        return a >> b % 32;
    default:
        return -a;
    }
}

static uint32_t jump(struct sock_filter step, uint32_t a, uint32_t b)
{
    switch (BPF_OP(step.code)) {
    case BPF_JEQ:
        return a == b ? step.jt : step.jf;
    case BPF_JGT:
        return a > b ? step.jt : step.jf;
    case BPF_JGE:
        return a >= b ? step.jt : step.jf;
    case BPF_JSET:
        return a & b ? step.jt : step.jf;
    default:
        return step.k;
    }
}

/* Returns how many steps to skip. */
static uint32_t take_step(struct machine *machine, struct sock_filter step)
{
    uint32_t operand = BPF_SRC(step.code) == BPF_X ? machine->x : step.k;
    unsigned kind = BPF_CLASS(step.code);

    if (kind == BPF_JMP)
        return jump(step, machine->a, operand);
    if (kind == BPF_LD || kind == BPF_LDX)
        *(kind == BPF_LD ? &machine->a : &machine->x) = load(machine, step);
    else if (kind == BPF_ST || kind == BPF_STX)
        machine->memory[step.k % BPF_MEMWORDS] = kind == BPF_ST ? machine->a : machine->x;
    else if (kind == BPF_ALU)
        machine->a = compute(step.code, machine->a, operand);
    else if (BPF_MISCOP(step.code) == BPF_TAX)
        machine->x = machine->a;
    else
        machine->a = machine->x;
    return 0;
}

bool broe_bpf_allows(const struct sock_fprog *filter, struct broe_call call)
{
    struct seccomp_data data = {(int)call.number, broe_audit_arch};
    struct machine machine = {0};

    memcpy(data.args, call.arguments, sizeof data.args);
    memcpy(machine.data, &data, sizeof data);
    for (size_t at = 0; at < filter->len; at++) {
        struct sock_filter step = filter->filter[at];

        if (BPF_CLASS(step.code) == BPF_RET) {
            uint32_t action =
                (BPF_RVAL(step.code) == BPF_A ? machine.a : step.k) & SECCOMP_RET_ACTION_FULL;

            return action == SECCOMP_RET_ALLOW || action == SECCOMP_RET_LOG;
        }
        at += take_step(&machine, step);
    }
    return true;
}
