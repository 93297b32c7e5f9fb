/* What the library tells of a solve, under the names of the command line's JSON. */
#include "app/api/library.h"

#include <stdlib.h>
#include <string.h>

/* The result has no name if there is no such field. */
static struct field look_up(const struct fields *fields, const char *name)
{
    const struct field *field = fields->of;
    while (field->name && strcmp(field->name, name) != 0)
        field++;
    return *field;
}

/* If the name is "LIST.INDEX.REST" with an index below `count`, returns REST; and otherwise "". */
static const char *item_of(const char *name, const char *list, int count, long *index)
{
    char *rest;
    const size_t length = strlen(list);
    if (strncmp(name, list, length) != 0)
        return "";
    *index = strtol(name + length, &rest, 10);
    return rest > name + length && *rest == '.' && *index >= 0 && *index < count ? rest + 1 : "";
}

static struct field find_field(const pipestab *solver, const char *name)
{
    const struct outcome *outcome = &solver->outcome;
    struct fields nested = {
        {{"unknowns", FIELD_WHOLE, .number = (double)solver->system.matrix.unknowns}}};
    const char *rest;
    long index = 0;
    if (strncmp(name, "phase_seconds.", strlen("phase_seconds.")) == 0) {
        nested = fields_of_phases(outcome->result.seconds);
        rest = strchr(name, '.') + 1;
    } else if (*(rest = item_of(name, "by_rank.", solver->comm.size, &index))) {
        nested = fields_of_phases(solver->by_rank[index]);
    } else if (*(rest = item_of(name, "by_level.", outcome->levels, &index))) {
        nested = fields_of_level(outcome->by_level[index]);
    }
    struct field field = look_up(&nested, *rest ? rest : name);
    for (int list = 0; !field.name && list < 2; list++)
        field = look_up(&solver->fields[list], name);
    return field;
}

int pipestab_get(const pipestab *solver, const char *field, double *value)
{
    if (!solver)
        return BAD_INPUT;
    ENTER_LIBRARY(host);
    struct error *message = (struct error *)&solver->message;
    field = field ? field : "";
    const struct field found = find_field(solver, field);
    if (!solver->has_outcome)
        error_format(message, "'%s' is known only after a solve", field);
    else if (!found.name || found.text || !value)
        error_format(message, "there is no numeric field '%s', or nowhere to put it", field);
    else
        return *value = found.number, SOLVED;
    return BAD_INPUT;
}

const char *pipestab_text(const pipestab *solver, const char *field)
{
    if (!solver || !field || !solver->has_outcome)
        return NULL;
    ENTER_LIBRARY(host);
    return find_field(solver, field).text;
}
