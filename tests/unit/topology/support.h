#pragma once

#include "controlplane/topology/topology.h"

/* The test fails if the text is refused. */
struct topology parsed(const char *path, const char *text);

/* The routers and links of the text must be exactly those of `yaml`. */
void expect_network(const char *path, const char *text, const char *yaml);
void expect_same(const struct topology *a, const struct topology *b);
void expect_refusal(const char *path, const char *text, const char *cause);

unsigned warnings_with(const struct topology *topology, const char *words);

/* A path in the public corpus, to free(). Skips the test if there is no corpus. */
char *corpus_path(const char *name);
