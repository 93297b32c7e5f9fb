/* JSON values: building them, reading them back, and printing them with one key to a line. */
#ifndef PIPESTAB_JSON_H
#define PIPESTAB_JSON_H

#include <stdbool.h>
#include <stdio.h>

struct json {
    enum { JSON_LITERAL, JSON_NUMBER, JSON_TEXT, JSON_LIST, JSON_OBJECT } kind;
    const char *key; /* in its object; it must outlive the value */
    struct json *first, *last, *next;
    char text[]; /* a literal or a number as it is printed, or a text without quotes */
};

struct json *json_null(void);
struct json *json_flag(bool value);
struct json *json_whole(long long value);
struct json *json_real(double value);     /* null if it is not finite */
struct json *json_text(const char *text); /* null for NULL; bytes that are not UTF-8 become '?' */
struct json *json_list(void);
struct json *json_object(void);

/* The list or object takes over the values. Both return it. */
struct json *json_append(struct json *list, struct json *value);
struct json_pair {
    const char *key;
    struct json *value;
};
struct json *json_add_pairs(struct json *object, const struct json_pair *pairs);
#define JSON_ADD(object, ...) json_add_pairs(object, (struct json_pair[]){__VA_ARGS__, {0}})

/* Each accepts NULL for the object. What is absent or of another kind is NULL, "", 0 or NaN. */
const struct json *json_at(const struct json *object, const char *key);
const char *text_at(const struct json *object, const char *key);
long long whole_at(const struct json *object, const char *key);
double real_at(const struct json *object, const char *key);
bool flag_at(const struct json *object, const char *key);
const struct json *first_at(const struct json *object, const char *key); /* of a list */

void json_print(const struct json *value, FILE *file);
void json_free(struct json *value);

#endif
