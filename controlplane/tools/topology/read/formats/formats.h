/* A reader for each format. It may cut up the text. On failure the import's line tells where. */
#pragma once

#include "controlplane/tools/topology/read/import.h"

typedef int format_reader(struct import *import, char *text, struct error *err);

format_reader read_brite, read_containerlab, read_csv, read_dot, read_gml, read_graphml, read_json,
	read_ospf, read_pyntm, read_repetita, read_rocketfuel, read_sndlib_native, read_sndlib_xml,
	read_yaml;
