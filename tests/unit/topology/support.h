#pragma once

#include "controlplane/tools/topology/demands.h"

/* What the functions below read with. Each test runs in a process of its own. */
extern struct read_options flags;

/* The test fails if the text is refused. */
struct topology parsed(const char *path, const char *text);

/* The routers and links of the text must be exactly those of `yaml`. */
void expect_network(const char *path, const char *text, const char *yaml);
void expect_same(const struct topology *a, const struct topology *b);
void expect_refusal(const char *path, const char *text, const char *cause);

/* Exactly one warning must have these words. */
void expect_note(const char *text, const char *words);
/* `expected` is "FROM>TO=RATE ...", or the cause of a refusal. `note` may be NULL. */
void expect_demands_noted(const char *network, const char *text, const char *expected,
                          const char *note);
#define expect_demands(network, text, expected) expect_demands_noted(network, text, expected, NULL)

unsigned warnings_with(const struct topology *topology, const char *words);

/* A path in the public corpus, to free(). Skips the test if there is no corpus. */
char *corpus_path(const char *name);
