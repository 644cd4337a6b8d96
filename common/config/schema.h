/* The two steps of reading a config, for config.c alone. */
#pragma once

#include "common/config/config.h"
#include "common/yaml_doc.h"

/* Reads every key into `config`, which holds the defaults. */
int config_read_keys(struct yaml_value root, struct config *config, struct error *err);
/* Checks what spans several keys. */
int config_validate(struct yaml_value root, const struct config *config, struct error *err);
