#include "controlplane/tools/topology/read/xml.h"

bool xml_is(const xmlNode *element, const char *name)
{
	return xmlStrcasecmp(element->name, BAD_CAST name) == 0;
}

/* Without entities, a value is a single text node. */
const char *xml_property(const xmlNode *element, const char *name)
{
	for (const xmlAttr *attr = element->properties; attr; attr = attr->next)
		if (xmlStrcasecmp(attr->name, BAD_CAST name) == 0 && attr->children)
			return (const char *)attr->children->content ?: "";
	return "";
}

xmlNode *xml_child(xmlNode *parent, const char *name)
{
	element_foreach(child, parent)
		if (xml_is(child, name))
			return child;
	return NULL;
}

void xml_set_content(struct record *record, struct attribute attribute, const xmlNode *element)
{
	xmlChar *content = xmlNodeGetContent(element);

	record_set(record, attribute, (const char *)content ?: "");
	xmlFree(content);
}

int xml_read(struct import *import, const char *text, xml_reader *read, struct error *err)
{
	/* The text is UTF-8 by now, whatever its declaration says. */
	const int options = XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING |
	                    XML_PARSE_IGNORE_ENC | XML_PARSE_BIG_LINES | XML_PARSE_NOBLANKS |
	                    XML_PARSE_NODICT;
	const char *start = text + strspn(text, " \t\n");
	xmlDoc *document = xmlReadMemory(start, (int)strlen(start), NULL, "UTF-8", options);
	const xmlError *cause = xmlGetLastError();
	int rc;

	if (document) {
		if (document->intSubset && document->intSubset->entities)
			rc = error_set(err, EINVAL, "XML that declares entities is not read");
		else
			rc = read(import, xmlDocGetRootElement(document), err);
		xmlFreeDoc(document);
	} else {
		const char *message = cause && cause->message ? cause->message : "unreadable";

		import->line = cause ? cause->line : 0;
		rc = error_set(err, EINVAL, "not valid XML: %.*s", (int)strcspn(message, "\n"),
		               message);
	}
	xmlResetLastError();
	return rc;
}
