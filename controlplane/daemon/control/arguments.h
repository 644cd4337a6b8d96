/* Reads and checks the arguments of a request. */
#pragma once

#include <jansson.h>

#include "common/config/config.h"

/*
 * Each of these returns 1, or 0 if the argument is absent and leaves
 * `value` alone, or an error. Numbers may be given as text.
 */
int argument_text(const json_t *object, const char *key, const char **value, struct error *err);
int argument_uint(const json_t *object, const char *key, uint64_t min, uint64_t max,
                  uint64_t *value, struct error *err);
int argument_bool(const json_t *object, const char *key, bool *value, struct error *err);
int argument_address(const json_t *object, const char *key, struct ip_addr *value,
                     struct error *err);
int argument_interface(const json_t *object, const char *key, const struct config *config,
                       uint16_t *value, struct error *err);

/* `keys` is a list such as "prefix! via", where "!" marks those that are required. */
int arguments_check(const json_t *object, const char *keys, struct error *err);
