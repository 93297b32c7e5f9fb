#include "app/solver/traffic.h"

static const struct {
    int bare, more_if_preconditioned, more_if_stored, products;
} counts[METHOD_COUNT] = {
    [METHOD_BICGSTAB] = {15, 4, 2, 2},
    [METHOD_PIPE_BICGSTAB] = {17, 10, 4, 2},
    [METHOD_CG] = {8, 2, 2, 1},
    [METHOD_PIPE_CG] = {12, 5, 1, 1},
};

int traffic_words(enum method method, bool preconditioned, bool products_stored)
{
    return counts[method].bare + (preconditioned ? counts[method].more_if_preconditioned : 0) +
           (products_stored ? counts[method].more_if_stored : 0);
}

int traffic_products(enum method method)
{
    return counts[method].products;
}
