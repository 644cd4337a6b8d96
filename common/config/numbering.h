/*
 * The numbers by which the daemons, and a router's neighbours, know its interfaces.
 *
 * An interface keeps its number for as long as it exists, wherever it stands in the file. It is the
 * same interface if it has the same device and VLAN, or failing that the same name. braid-cp leaves
 * the numbers in the run-dir, so that a daemon that restarts comes to the same ones.
 */
#pragma once

#include "common/config/config.h"

/* Numbers `interfaces` after `previous`. New ones avoid its numbers while others are free. */
void numbering_follow(struct interface_list *interfaces, const struct interface_list *previous);

/* Follows the numbers in the run-dir. Without any, they are the positions in the file. */
void numbering_recall(struct config *config);
int numbering_store(const struct config *config, struct error *err);

/* NULL if the number is not in use. */
const struct interface_config *numbering_find(const struct interface_list *interfaces,
                                              uint16_t number);
