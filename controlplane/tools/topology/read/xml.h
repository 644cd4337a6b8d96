/* What the XML formats share. Names match in any letter case and in any namespace. */
#pragma once

#include <libxml/parser.h>

#include "controlplane/tools/topology/read/import.h"

#define element_foreach(child, parent)                                                             \
	for (__auto_type(child) = xmlFirstElementChild(parent); child;                             \
	     (child) = xmlNextElementSibling(child))

typedef int xml_reader(struct import *import, xmlNode *root, struct error *err);

int xml_read(struct import *import, const char *text, xml_reader *read, struct error *err);

bool xml_is(const xmlNode *element, const char *name);
/* The value of an XML attribute, or "". */
const char *xml_property(const xmlNode *element, const char *name);
/* The first of that name, or NULL. Here and below, the element may be NULL. */
xmlNode *xml_child(xmlNode *parent, const char *name);
void xml_set_content(struct record *record, struct attribute attribute, const xmlNode *element);
