#include "app/cli/output/json.h"

#include "app/cli/request/process.h"

#include <iconv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static struct json *make(int kind, const char *text)
{
    struct json *node = allocate(1, sizeof *node + strlen(text) + 1);
    node->kind = kind;
    memcpy(node->text, text, strlen(text));
    return node;
}

struct json *json_null(void)
{
    return make(JSON_LITERAL, "null");
}

struct json *json_flag(bool value)
{
    return make(JSON_LITERAL, value ? "true" : "false");
}

struct json *json_whole(long long value)
{
    char text[32];
    snprintf(text, sizeof text, "%lld", value);
    return make(JSON_NUMBER, text);
}

struct json *json_real(double value)
{
    char text[32];
    const int length = snprintf(text, sizeof text, "%.17g", value);
    if (!strpbrk(text, ".e")) /* so that readers keep it a real */
        memcpy(text + length, ".0", 3);
    return isfinite(value) ? make(JSON_NUMBER, text) : json_null();
}

struct json *json_text(const char *text)
{
    if (!text)
        return json_null();
    struct json *node = make(JSON_TEXT, text);
    iconv_t check = iconv_open("UTF-8", "UTF-8");
    char *in = (char *)text, *out = node->text;
    for (size_t left = strlen(text), room = left;
         iconv(check, &in, &left, &out, &room) != 0 && left > 0; in++, left--, room--)
        *out++ = '?';
    iconv_close(check);
    return node;
}

struct json *json_list(void)
{
    return make(JSON_LIST, "");
}

struct json *json_object(void)
{
    return make(JSON_OBJECT, "");
}

struct json *json_append(struct json *list, struct json *value)
{
    *(list->last ? &list->last->next : &list->first) = value;
    list->last = value;
    return list;
}

struct json *json_add_pairs(struct json *object, const struct json_pair *pairs)
{
    for (; pairs->key; pairs++) {
        pairs->value->key = pairs->key;
        json_append(object, pairs->value);
    }
    return object;
}

const struct json *json_at(const struct json *object, const char *key)
{
    const struct json *node = object ? object->first : NULL;
    while (node && strcmp(node->key, key) != 0)
        node = node->next;
    return node;
}

static const char *content_at(const struct json *object, const char *key, unsigned kind,
                              const char *otherwise)
{
    const struct json *node = json_at(object, key);
    return node && node->kind == kind ? node->text : otherwise;
}

const char *text_at(const struct json *object, const char *key)
{
    return content_at(object, key, JSON_TEXT, "");
}

long long whole_at(const struct json *object, const char *key)
{
    return strtoll(content_at(object, key, JSON_NUMBER, "0"), NULL, 10);
}

double real_at(const struct json *object, const char *key)
{
    return strtod(content_at(object, key, JSON_NUMBER, "nan"), NULL);
}

bool flag_at(const struct json *object, const char *key)
{
    return strcmp(content_at(object, key, JSON_LITERAL, ""), "true") == 0;
}

const struct json *first_at(const struct json *object, const char *key)
{
    const struct json *list = json_at(object, key);
    return list ? list->first : NULL;
}

static void print_text(const char *text, FILE *file)
{
    fputc('"', file);
    for (; *text; text++)
        if ((unsigned char)*text < ' ')
            fprintf(file, "\\u%04x", *text);
        else
            fprintf(file, "%s%c", *text == '"' || *text == '\\' ? "\\" : "", *text);
    fputc('"', file);
}

// NOLINTNEXTLINE(misc-no-recursion)
static void print_value(const struct json *value, int indent, FILE *file)
{
    if (value->kind == JSON_TEXT)
        print_text(value->text, file);
    else if (value->kind < JSON_TEXT)
        fputs(value->text, file);
    if (value->kind <= JSON_TEXT)
        return;
    fputc(value->kind == JSON_LIST ? '[' : '{', file);
    for (const struct json *node = value->first; node; node = node->next) {
        fprintf(file, "\n%*s", indent + 2, "");
        if (node->key)
            fprintf(file, "\"%s\": ", node->key);
        print_value(node, indent + 2, file);
        fprintf(file, node->next ? "," : "\n%*s", indent, "");
    }
    fputc(value->kind == JSON_LIST ? ']' : '}', file);
}

void json_print(const struct json *value, FILE *file)
{
    print_value(value, 0, file);
    fputc('\n', file);
}

void json_free(struct json *value) // NOLINT(misc-no-recursion)
{
    for (struct json *node = value->first, *next; node; node = next) {
        next = node->next;
        json_free(node);
    }
    free(value);
}
