/* `braid-lab status`. */
#pragma once

#include "controlplane/tools/lab/lab.h"

void status_print(const struct lab *lab, bool as_json);
