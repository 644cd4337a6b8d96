/* The config file of each router of a topology: for the lab, or to carry to real servers. */
#pragma once

#include <jansson.h>

#include "controlplane/tools/lab/lab.h"

#define LAB_CONFIG_FILE "braid.yaml"

/* Adds "SECTION.KEY=VALUE" or "KEY=VALUE" to the object that overrides every router's config. */
int settings_add(json_t *settings, const char *assignment, struct error *err);

/* Checks the config that every router would get, as the daemons will. */
int router_configs_check(const struct lab *lab, json_t *settings, struct error *err);
/* Writes each router's config, and a fresh shared key, into the folder of a created lab. */
int router_configs_install(const struct lab *lab, json_t *settings, struct error *err);
/* Writes FOLDER/NAME.yaml for each router, without the lab's own paths, CPUs and timers. */
int router_configs_export(const struct lab *lab, json_t *settings, const char *folder,
                          struct error *err);
