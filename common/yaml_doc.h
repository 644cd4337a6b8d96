/*
 * A YAML document as a tree of values that know their file and line, so that every mistake is
 * reported as "FILE:LINE: KEY: expected ..., got ...". yaml_fields.h reads mappings from it.
 */
#pragma once

#include <stdbool.h>
#include <yaml.h>

#include "common/error.h"
#include "common/text.h"

struct yaml_doc {
	const char *path;
	yaml_document_t tree;
};

struct yaml_value {
	struct yaml_doc *doc;
	yaml_node_t *node;
	const char *key; /* that it, or its list, stands under; NULL at the top */
};

/* `path` names the text in errors and must outlive the document. Release only on success. */
int yaml_doc_parse(struct yaml_doc *doc, const char *path, const struct text *text,
                   struct error *err);
void yaml_doc_free(struct yaml_doc *doc);
struct yaml_value yaml_doc_root(struct yaml_doc *doc);

unsigned yaml_line(struct yaml_value value);
bool yaml_is_mapping(struct yaml_value value);
bool yaml_is_list(struct yaml_value value);
/* True for "key:" with nothing after it, and for ~ and null. */
bool yaml_is_null(struct yaml_value value);
/* The text of a scalar, or NULL for a list or a mapping. */
const char *yaml_text(struct yaml_value value);
/* As yaml_text(), but "[...]" or "{...}" in place of NULL: to hand to a parser and be quoted. */
const char *yaml_shown(struct yaml_value value);

/* A lone value counts as a list of one, and null as an empty list. */
size_t yaml_list_length(struct yaml_value list);
struct yaml_value yaml_list_item(struct yaml_value list, size_t index);

size_t yaml_mapping_length(struct yaml_value mapping);
struct yaml_value yaml_mapping_key(struct yaml_value mapping, size_t index);
struct yaml_value yaml_mapping_value(struct yaml_value mapping, size_t index);
/* The value under `key`, in any letter case; failing that, the mapping itself. */
struct yaml_value yaml_mapping_find(struct yaml_value mapping, const char *key);

/* Returns `rc`; if that is a failure, first puts the value's place before the cause in `err`. */
int yaml_locate(struct yaml_value value, int rc, struct error *err);

/* Reports a mistake at a value and yields -EINVAL. */
#define yaml_mistake(value, err, ...)                                                              \
	error_negative(yaml_locate(value, error_set(err, EINVAL, __VA_ARGS__), err))
