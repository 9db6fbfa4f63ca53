/*
 * Invariants, checked in a build with BROE_INVARIANTS. Elsewhere the condition is compiled and not
 * evaluated, so it must have no effect.
 */
#pragma once

#ifndef BROE_INVARIANTS
#define BROE_INVARIANTS 0
#endif

#define BROE_QUOTED(text) #text
#define BROE_PLACE(file, line) file ":" BROE_QUOTED(line)

#define BROE_INVARIANT(condition)                                                                  \
    (!BROE_INVARIANTS || (condition)                                                               \
         ? (void)0                                                                                 \
         : broe_invariant_fails(BROE_PLACE(__FILE__, __LINE__) ": " #condition))

/* Each port has its own. It reports the text, and ends the program. */
_Noreturn void broe_invariant_fails(const char *text);
