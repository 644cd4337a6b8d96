/*
 * How good a set of shares is, judged on made-up traffic, and which way to move them.
 *
 * The cost is the mean logarithm of the busiest link's utilisation: mostly under gravity
 * matrices, partly under single pairs, which also pay for each hop. The logarithm makes the scale
 * of each case drop out, and "busiest" is a 16-norm, so that links near the top count too.
 *
 * Traffic flows down each destination's DAG. Every arc then has a price, the cost of one more unit
 * on it, and prices add up on the way back: that is the gradient.
 */
#pragma once

#include "controlplane/algorithms/balanced/dag.h"
#include "controlplane/algorithms/balanced/stretch.h"

/* `dags` holds one for each router as the destination. Each call below reads the inputs afresh. */
struct traffic *traffic_new(const struct graph *graph, const struct dag *dags,
                            const struct stretch *stretch);
void traffic_free(struct traffic *traffic);

/* Draws the next batch of matrices, and prices the arcs under them. */
void traffic_draw(struct traffic *traffic);

/* For each edge of a destination's DAG: the cost of sending all its fork's traffic that way. */
void traffic_gradient(struct traffic *traffic, uint32_t destination, float *gradient);
