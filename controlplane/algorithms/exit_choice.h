#pragma once

#include "controlplane/algorithms/graph.h"

/* The last step of graph_finish(): sets the `use` of every exit. */
void exit_choice_make(struct graph *graph);
