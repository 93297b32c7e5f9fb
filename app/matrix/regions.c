#include "app/matrix/regions.h"

#include <stdlib.h>

/* Products along different paths may differ by this much, as in a file with few digits. */
static const double MISMATCH = 1e-4, LARGEST_WEIGHT = 1e140;

enum { UNSYMMETRISABLE, ZEROS, ONE_WAY, FINDINGS };

/* A part is what one rank has of a region. Its key is the rank times 2^32, plus its number there.
 */
struct link {
    int64_t part[2];
    double ratio; /* of the factor on the second part's weights to that on the first's */
};

/* An entry in another rank's column, on its way to that rank. */
struct border_entry {
    int rank; /* the receiver, and after the exchange the sender */
    int32_t index, target, part;
    double weighted;
    double mirror; /* the entry across the diagonal, which the receiver fills in */
};

struct search {
    const struct user_matrix *matrix;
    struct regions *regions;
    struct pool scratch;
    double widest, found[FINDINGS];
    struct matrix_entry *entries; /* room for a row */
    int32_t *queue;
    struct row_sum {
        double connected, norm;
    } * sums; /* by entry */
    struct border_entry *border;
    size_t border_count;
};

static bool agree(double a, double b)
{
    return fabs(a - b) <= MISMATCH * fabs(a);
}

static bool has_given_up(const struct search *search)
{
    return search->scratch.exhausted ||
           (search->found[UNSYMMETRISABLE] && isfinite(search->widest));
}

/* ---- Within a rank ---- */

static void add_border_entry(struct search *search, struct border_entry entry)
{
    const size_t count = search->border_count;
    if ((count & (count - 1)) == 0)
        search->border = pool_resize(&search->scratch, search->border, 2 * count + 1, sizeof entry);
    if (search->border)
        search->border[search->border_count++] = entry;
}

/* Queues a row's new neighbours from `*end` on, and returns the row's diagonal entry. */
static double visit(struct search *search, int32_t i, size_t *end)
{
    const struct user_matrix *matrix = search->matrix;
    struct regions *regions = search->regions;
    const int count = matrix->kind->row(matrix, (size_t)i, search->entries);
    struct row_sum sum = {0};
    double diagonal = 0;
    for (const struct matrix_entry *entry = search->entries; entry < search->entries + count;
         entry++) {
        const int32_t j = (int32_t)entry->index;
        const double weighted = regions->weight[i] * entry->value;
        sum.norm += fabs(entry->value);
        if (entry->rank == matrix->comm->rank && j == i) {
            sum.connected += diagonal = entry->value;
        } else if (entry->value == 0) {
            search->found[ZEROS] = 1;
        } else if (entry->rank != matrix->comm->rank) {
            add_border_entry(search, (struct border_entry){entry->rank, i, j, regions->of[i],
                                                           .weighted = weighted});
        } else if (entry->mirror == 0) {
            search->found[ONE_WAY] = 1;
        } else {
            sum.connected += entry->value;
            if (regions->of[j] < 0) {
                regions->of[search->queue[(*end)++] = j] = regions->of[i];
                regions->weight[j] = weighted / entry->mirror;
            }
            search->found[UNSYMMETRISABLE] += !agree(weighted, regions->weight[j] * entry->mirror);
        }
    }
    search->sums[i] = sum;
    return diagonal;
}

static void search_part(struct search *search, int32_t seed)
{
    struct regions *regions = search->regions;
    regions->of[search->queue[0] = seed] = regions->count++;
    regions->weight[seed] = 1;
    double first = 0;
    bool too_wide[2] = {false, false};
    for (size_t next = 0, end = 1; next < end && !has_given_up(search); next++) {
        const double weight = regions->weight[search->queue[next]],
                     diagonal = fabs(visit(search, search->queue[next], &end));
        first = first > 0 ? first : diagonal;
        for (int side = 0; diagonal > 0 && side < 2; side++) {
            const double scaled = side ? diagonal / weight : diagonal * weight;
            too_wide[side] |= scaled > search->widest * first || scaled * search->widest < first;
        }
        search->found[UNSYMMETRISABLE] += (too_wide[0] && too_wide[1]) ||
                                          !(weight < LARGEST_WEIGHT && weight * LARGEST_WEIGHT > 1);
    }
}

/* ---- Between ranks ---- */

static int by_rank(const void *a, const void *b)
{
    return ((const struct border_entry *)a)->rank - ((const struct border_entry *)b)->rank;
}

static int by_key(const void *a, const void *b)
{
    const int64_t left = *(const int64_t *)a, right = *(const int64_t *)b;
    return (left > right) - (left < right);
}

static int by_parts(const void *a, const void *b)
{
    const struct link *left = a, *right = b;
    return left->part[0] != right->part[0] ? by_key(left->part, right->part)
                                           : by_key(left->part + 1, right->part + 1);
}

static int by_target(const void *a, const void *b)
{
    const struct border_entry *left = a, *right = b;
    return left->target != right->target ? left->target - right->target
           : left->rank != right->rank   ? left->rank - right->rank
                                         : left->index - right->index;
}

/* Each row is listed once, however many entries point at it, since it may be dense. */
static void find_mirrors(struct search *search, struct border_entry *arrived, size_t count)
{
    const struct user_matrix *matrix = search->matrix;
    qsort(arrived, count, sizeof *arrived, by_target);
    for (size_t first = 0, end = 0; first < count; first = end) {
        const int32_t row = arrived[first].target;
        while (end < count && arrived[end].target == row)
            end++;
        for (int e = matrix->kind->row(matrix, (size_t)row, search->entries); e-- > 0;) {
            const struct matrix_entry own = search->entries[e];
            const struct border_entry key = {own.rank, (int32_t)own.index, .target = row};
            struct border_entry *found =
                bsearch(&key, arrived + first, end - first, sizeof key, by_target);
            while (found && found > arrived + first && by_target(found - 1, &key) == 0)
                found--; /* A periodic axis of two points joins them twice. */
            for (; found && found < arrived + end && by_target(found, &key) == 0; found++)
                found->mirror = found->mirror != 0 ? found->mirror : own.value;
        }
    }
}

/* The link that another rank's entry makes with the row that it points at. The ratio is 0 if that
 * row has no entry in return. */
static struct link link_of(struct search *search, struct border_entry arrived)
{
    const struct regions *regions = search->regions;
    const double mirror = arrived.mirror;
    search->sums[arrived.target].connected += mirror;
    search->found[ONE_WAY] += mirror == 0;
    return (struct link){
        {((int64_t)arrived.rank << 32) + arrived.part,
         ((int64_t)search->matrix->comm->rank << 32) + regions->of[arrived.target]},
        mirror == 0 ? 0 : arrived.weighted / (regions->weight[arrived.target] * mirror)};
}

/* Returns the links between all parts of all ranks, with one for each ordered pair. */
static struct link *gather_links(struct search *search, int *count, struct error *error)
{
    const struct communicator *comm = search->matrix->comm;
    int *counts = pool_alloc(&search->scratch, 2 * (size_t)comm->size, sizeof *counts),
        arriving = 0;
    if (!comm_agree_on_memory(comm, &search->scratch, error))
        return NULL;
    if (search->border)
        qsort(search->border, search->border_count, sizeof *search->border, by_rank);
    for (size_t i = 0; search->border && i < search->border_count; i++) {
        counts[search->border[i].rank]++;
        search->border[i].rank = comm->rank;
    }
    struct border_entry *arrived =
        comm_alltoallv(comm, &search->scratch, search->border, sizeof *arrived, counts,
                       counts + comm->size, error);
    if (!arrived)
        return NULL;
    for (int rank = 0; rank < comm->size; rank++)
        arriving += counts[comm->size + rank];

    find_mirrors(search, arrived, (size_t)arriving);
    struct link *links = pool_alloc(&search->scratch, (size_t)arriving, sizeof *links);
    for (int i = 0; links && i < arriving; i++)
        links[i] = link_of(search, arrived[i]);
    if (links)
        qsort(links, (size_t)arriving, sizeof *links, by_parts);
    *count = 0;
    for (int i = 0; links && i < arriving; i++)
        if (links[i].ratio != 0 && *count > 0 && by_parts(&links[i], &links[*count - 1]) == 0)
            search->found[UNSYMMETRISABLE] += !agree(links[i].ratio, links[*count - 1].ratio);
        else if (links[i].ratio != 0)
            links[(*count)++] = links[i];
    return comm_allgatherv(comm, &search->scratch, links, sizeof *links, count, error);
}

/* A part's region, and the factor on its weights. */
struct joined_part {
    int32_t region;
    double factor;
};

/* The first of the links that start from a part. Every link has its reverse. */
static int first_link_of(const struct link *links, int count, int64_t part)
{
    int low = 0;
    for (int high = count; low < high;) {
        const int middle = low + (high - low) / 2;
        if (links[middle].part[0] < part)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Every rank searches the whole graph of the links, in which a part is known by its first link.
 * Returns the number of regions. */
static int join_parts(struct search *search, const struct link *links, int count,
                      struct joined_part *joined, int *queue)
{
    int regions = 0;
    for (int seed = 0; seed < count; seed++) {
        if (joined[seed].factor != 0 ||
            (seed > 0 && links[seed - 1].part[0] == links[seed].part[0]))
            continue;
        joined[queue[0] = seed] = (struct joined_part){regions++, 1};
        for (int next = 0, end = 1; next < end; next++)
            for (int i = queue[next]; i < count && links[i].part[0] == links[queue[next]].part[0];
                 i++) {
                const int other = first_link_of(links, count, links[i].part[1]);
                const double factor = joined[queue[next]].factor * links[i].ratio;
                const bool is_moderate = factor < LARGEST_WEIGHT && factor * LARGEST_WEIGHT > 1;
                if (joined[other].factor == 0)
                    joined[queue[end++] = other] =
                        (struct joined_part){regions - 1, is_moderate ? factor : 1};
                search->found[UNSYMMETRISABLE] += !agree(joined[other].factor, factor);
            }
    }
    return regions;
}

/* Renumbers this rank's parts as regions, and scales their weights to agree with other ranks'. */
static bool join_ranks(struct search *search, struct pool *pool, struct error *error)
{
    const struct user_matrix *matrix = search->matrix;
    struct regions *regions = search->regions;
    int count;
    struct link *links = gather_links(search, &count, error);
    if (!links)
        return false;
    struct joined_part *joined = pool_alloc(&search->scratch, (size_t)count + 1, sizeof *joined),
                       *own = pool_alloc(&search->scratch, (size_t)regions->count, sizeof *own);
    int *queue = pool_alloc(&search->scratch, (size_t)count + 1, sizeof *queue);
    POOL_ALLOC(pool, regions->row_sum, regions->count + count);
    if (!comm_agree(matrix->comm, pool_check(&search->scratch, error) && pool_check(pool, error),
                    error))
        return false;

    qsort(links, (size_t)count, sizeof *links, by_parts);
    const int parts = regions->count;
    regions->count = regions->shared = join_parts(search, links, count, joined, queue);
    for (int part = 0; part < parts; part++) {
        const int64_t key = ((int64_t)matrix->comm->rank << 32) + part;
        const int link = first_link_of(links, count, key);
        own[part] = link < count && links[link].part[0] == key
                        ? joined[link]
                        : (struct joined_part){regions->count++, 1};
    }
    for (size_t i = 0; i < matrix->count; i++) {
        regions->weight[i] *= own[regions->of[i]].factor;
        regions->of[i] = own[regions->of[i]].region;
        const struct row_sum sum = search->sums[i];
        regions->row_sum[regions->of[i]] = larger(
            regions->row_sum[regions->of[i]], sum.norm > 0 ? fabs(sum.connected) / sum.norm : 1);
    }
    regions_max(matrix->comm, regions, regions->row_sum, 1);
    return true;
}

bool regions_find(const struct user_matrix *matrix, double widest, struct pool *pool,
                  struct regions *regions, struct error *error)
{
    struct search search = {matrix, regions, .widest = widest};
    *regions = (struct regions){
        pool_alloc_untouched(pool, matrix->count, sizeof *regions->of),
        .weight = pool_alloc_untouched(pool, matrix->count, sizeof *regions->weight)};
    POOL_ALLOC(&search.scratch, search.entries, matrix->properties.row_width);
    search.queue = pool_alloc_untouched(&search.scratch, matrix->count, sizeof *search.queue);
    search.sums = pool_alloc_untouched(&search.scratch, matrix->count, sizeof *search.sums);
    search.scratch.exhausted |= pool->exhausted || matrix->count > INT32_MAX;
    if (!search.scratch.exhausted)
        memset(regions->of, -1, matrix->count * sizeof *regions->of);
    for (size_t i = 0; i < matrix->count && !has_given_up(&search); i++)
        if (regions->of[i] < 0)
            search_part(&search, (int32_t)i);

    const bool is_hopeless =
        isfinite(widest) && comm_max(matrix->comm, search.found[UNSYMMETRISABLE]) > 0;
    const bool ok = is_hopeless || join_ranks(&search, pool, error);
    if (!is_hopeless)
        comm_max_each(matrix->comm, search.found, FINDINGS);
    regions->is_symmetrisable = !is_hopeless && !search.found[UNSYMMETRISABLE];
    regions->has_zeros = search.found[ZEROS] > 0;
    regions->has_one_way_entries = search.found[ONE_WAY] > 0;
    pool_release(&search.scratch);
    return ok;
}
