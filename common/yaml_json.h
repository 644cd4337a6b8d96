/* A YAML value as JSON. */
#pragma once

#include <jansson.h>

#include "common/yaml_doc.h"

/* Keys come in lower case and scalars as strings. A schema must have bounded its depth. */
json_t *yaml_to_json(struct yaml_value value);
