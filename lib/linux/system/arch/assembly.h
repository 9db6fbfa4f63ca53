/* The frame of a function in a file's top-level assembly, which leaves the section as it was. */
#pragma once

#define BROE_ASM_LABEL(name) ".globl " #name "\n.hidden " #name "\n" #name ":\n"

// clang-format off
#define BROE_ASM_FUNCTION(name, body)                                                              \
    __asm__(".pushsection .text\n"                                                                 \
            ".p2align 4\n"                                                                         \
            ".type " #name ", %function\n"                                                         \
            BROE_ASM_LABEL(name)                                                                   \
            ".cfi_startproc\n"                                                                     \
            body                                                                                   \
            ".cfi_endproc\n"                                                                       \
            ".size " #name ", . - " #name "\n"                                                     \
            ".popsection")
// clang-format on

#define BROE_ASM_TEXT(text) #text
#define BROE_ASM_NUMBER(macro) BROE_ASM_TEXT(macro)
