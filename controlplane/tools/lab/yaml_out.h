#pragma once

#include <jansson.h>

/* Writes objects, arrays, strings, integers and booleans as YAML for people; free() the result. */
char *yaml_out(json_t *root);
