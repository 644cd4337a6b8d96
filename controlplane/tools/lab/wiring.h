/* The lab's namespaces, veths, bridges and shapers. */
#pragma once

#include "controlplane/tools/lab/lab.h"

/* Fails if one of the lab's namespaces exists, because it would be somebody else's. */
int wiring_check_unused(const struct lab *lab, struct error *err);
int wiring_build(const struct lab *lab, struct error *err);
/* Applies and saves the `state` of these ports, all at once. */
int wiring_apply(const struct lab *lab, struct lab_port *const *ports, size_t count,
                 struct error *err);
/* Ends every process in the lab's namespaces and deletes them, however few were made. */
int wiring_remove(const struct lab *lab, struct error *err);
