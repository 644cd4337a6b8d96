#include "common/yaml_doc.h"

#include <glib.h>

#include "common/units.h"

/* libyaml takes time quadratic in the depth of nesting and in the number of anchors. */
#define DEPTH_MAX 32
#define ALIASES_MAX 1000

static void start_parser(yaml_parser_t *parser, const struct text *text)
{
	if (!yaml_parser_initialize(parser))
		abort();
	yaml_parser_set_input_string(parser, (const unsigned char *)text->data, text->length);
}

static int syntax_error(const yaml_parser_t *parser, const char *path, const struct text *text,
                        struct error *err)
{
	bool bad_character = parser->error == YAML_READER_ERROR;
	size_t line = bad_character ? 0 : parser->problem_mark.line;

	for (size_t i = 0; bad_character && i < MIN(parser->problem_offset, text->length); i++)
		line += text->data[i] == '\n';
	if (parser->context && parser->context_mark.line != line)
		return error_set(err, EINVAL, "%s:%zu: not valid YAML: %s, %s from line %zu", path,
		                 line + 1, parser->problem, parser->context,
		                 parser->context_mark.line + 1);
	return error_set(err, EINVAL, "%s:%zu: not valid YAML: %s%s", path, line + 1,
	                 parser->problem ?: "unreadable",
	                 strchr(text->data, '\t') ? " (indent with spaces, not tabs)" : "");
}

struct shape {
	int depth;
	int aliases; /* and anchors */
	int top_values;
};

/* Follows one event, and returns what is wrong with the document so far, or NULL. */
static const char *shape_follow(struct shape *shape, const yaml_event_t *event)
{
	switch (event->type) {
	case YAML_SEQUENCE_START_EVENT:
		shape->aliases += event->data.sequence_start.anchor != NULL;
		shape->top_values += shape->depth++ == 0;
		break;
	case YAML_MAPPING_START_EVENT:
		shape->aliases += event->data.mapping_start.anchor != NULL;
		shape->top_values += shape->depth++ == 0;
		break;
	case YAML_SEQUENCE_END_EVENT:
	case YAML_MAPPING_END_EVENT:
		shape->depth--;
		break;
	case YAML_SCALAR_EVENT:
		shape->aliases += event->data.scalar.anchor != NULL;
		shape->top_values += shape->depth == 0 && event->data.scalar.length > 0;
		if (memchr(event->data.scalar.value, 0, event->data.scalar.length))
			return "a value holds a NUL character";
		break;
	case YAML_ALIAS_EVENT:
		shape->aliases++;
		break;
	default:
		break;
	}
	if (shape->depth > DEPTH_MAX)
		return "nested deeper than the limit of " G_STRINGIFY(DEPTH_MAX);
	if (shape->aliases > ALIASES_MAX)
		return "more anchors and aliases than the limit of " G_STRINGIFY(ALIASES_MAX);
	return shape->top_values > 1 ? "expected one YAML document, found a second" : NULL;
}

/* A first pass, which builds nothing and stops at the first thing wrong. */
static int check_shape(const char *path, const struct text *text, struct error *err)
{
	struct shape shape = {0};
	yaml_parser_t parser;
	yaml_event_t event;
	bool ended = false;
	int rc = 0;

	start_parser(&parser, text);
	while (!ended && rc == 0) {
		const char *problem;

		if (!yaml_parser_parse(&parser, &event)) {
			rc = syntax_error(&parser, path, text, err);
			break;
		}
		problem = shape_follow(&shape, &event);
		if (problem)
			rc = error_set(err, EINVAL, "%s:%zu: %s", path, event.start_mark.line + 1,
			               problem);
		ended = event.type == YAML_STREAM_END_EVENT;
		yaml_event_delete(&event);
	}
	yaml_parser_delete(&parser);
	return rc;
}

int yaml_doc_parse(struct yaml_doc *doc, const char *path, const struct text *text,
                   struct error *err)
{
	yaml_parser_t parser;
	int rc = check_shape(path, text, err);

	if (rc < 0)
		return rc;
	doc->path = path;
	start_parser(&parser, text);
	if (!yaml_parser_load(&parser, &doc->tree)) {
		rc = syntax_error(&parser, path, text, err);
	} else if (!yaml_document_get_root_node(&doc->tree)) {
		yaml_doc_free(doc);
		rc = error_set(err, EINVAL, "%s:1: the file is empty", path);
	}
	yaml_parser_delete(&parser);
	return rc;
}

void yaml_doc_free(struct yaml_doc *doc)
{
	yaml_document_delete(&doc->tree);
}

struct yaml_value yaml_doc_root(struct yaml_doc *doc)
{
	return (struct yaml_value){.doc = doc, .node = yaml_document_get_root_node(&doc->tree)};
}

static struct yaml_value child(struct yaml_value parent, int node_index)
{
	parent.node = yaml_document_get_node(&parent.doc->tree, node_index);
	return parent;
}

unsigned yaml_line(struct yaml_value value)
{
	return value.node->start_mark.line + 1;
}

bool yaml_is_mapping(struct yaml_value value)
{
	return value.node->type == YAML_MAPPING_NODE;
}

bool yaml_is_list(struct yaml_value value)
{
	return value.node->type == YAML_SEQUENCE_NODE;
}

bool yaml_is_null(struct yaml_value value)
{
	static const char *const spellings[] = {"", "~", "null", NULL};

	return yaml_text(value) && value.node->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
	       choice_parse(yaml_text(value), spellings, NULL) >= 0;
}

const char *yaml_text(struct yaml_value value)
{
	return value.node->type == YAML_SCALAR_NODE ? (char *)value.node->data.scalar.value : NULL;
}

const char *yaml_shown(struct yaml_value value)
{
	return yaml_text(value) ?: yaml_is_list(value) ? "[...]" : "{...}";
}

size_t yaml_list_length(struct yaml_value list)
{
	if (!yaml_is_list(list))
		return yaml_is_null(list) ? 0 : 1;
	return list.node->data.sequence.items.top - list.node->data.sequence.items.start;
}

struct yaml_value yaml_list_item(struct yaml_value list, size_t index)
{
	return yaml_is_list(list) ? child(list, list.node->data.sequence.items.start[index]) : list;
}

size_t yaml_mapping_length(struct yaml_value mapping)
{
	if (!yaml_is_mapping(mapping))
		return 0;
	return mapping.node->data.mapping.pairs.top - mapping.node->data.mapping.pairs.start;
}

struct yaml_value yaml_mapping_key(struct yaml_value mapping, size_t index)
{
	return child(mapping, mapping.node->data.mapping.pairs.start[index].key);
}

struct yaml_value yaml_mapping_value(struct yaml_value mapping, size_t index)
{
	struct yaml_value value =
		child(mapping, mapping.node->data.mapping.pairs.start[index].value);

	value.key = yaml_text(yaml_mapping_key(mapping, index));
	return value;
}

struct yaml_value yaml_mapping_find(struct yaml_value mapping, const char *key)
{
	for (size_t i = 0; i < yaml_mapping_length(mapping); i++) {
		struct yaml_value value = yaml_mapping_value(mapping, i);

		if (value.key && g_ascii_strcasecmp(value.key, key) == 0)
			return value;
	}
	return mapping;
}

int yaml_locate(struct yaml_value value, int rc, struct error *err)
{
	if (rc >= 0)
		return rc;
	if (value.key)
		error_prepend(err, "%.64s", value.key);
	error_prepend(err, "%s:%u", value.doc->path, yaml_line(value));
	return rc;
}
