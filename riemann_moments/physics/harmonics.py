"""Even harmonics on the circle and the sphere, with mean square one.

Each family lists its functions by degree, so a lower order is a prefix of a higher one.
"""

import numpy as np


class Circle:
    """1, then cos 2lθ and sin 2lθ, for n = (cos θ, 0, sin θ)."""

    dimension = 2
    area = 2 * np.pi
    highest_order = 64
    moment_scale = 8**-0.5  # the paper's Cl and Sl are half the integrals of f cos and f sin

    @staticmethod
    def size(order: int) -> int:
        return 2 * order + 1

    @staticmethod
    def labels(level: int) -> list[str]:
        return [f"C{level}", f"S{level}"]

    @staticmethod
    def quadrature(degree: int) -> tuple[np.ndarray, np.ndarray]:
        """Directions, and weights that average polynomials of this degree exactly."""
        theta = 2 * np.pi * np.arange(degree + 1) / (degree + 1)
        n = np.array([np.cos(theta), 0 * theta, np.sin(theta)])
        return n, np.full(degree + 1, 1 / (degree + 1))

    @staticmethod
    def evaluate(order: int, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The functions, and their derivative along each axis of space as n turns."""
        wavenumber = 2 * np.arange(1, order + 1)[:, None]
        wave = np.sqrt(2) * np.exp(1j * wavenumber * np.arctan2(n[2], n[0]))
        values, slopes = np.zeros((2, 2 * order + 1, n.shape[1]))
        values[0], values[1::2], values[2::2] = 1, wave.real, wave.imag
        slopes[1::2], slopes[2::2] = -wavenumber * wave.imag, wavenumber * wave.real
        return values, np.array([-n[2], 0 * n[1], n[0]])[:, None] * slopes


class Sphere:
    """Real spherical harmonics about the z axis, m = -L ... L, without the Condon-Shortley sign."""

    dimension = 3
    area = 4 * np.pi
    highest_order = 12
    moment_scale = 1.0

    @staticmethod
    def size(order: int) -> int:
        return (order + 1) * (2 * order + 1)

    @staticmethod
    def labels(level: int) -> list[str]:
        return [f"Y{2 * level},{m}" for m in range(-2 * level, 2 * level + 1)]

    @staticmethod
    def quadrature(degree: int) -> tuple[np.ndarray, np.ndarray]:
        heights, weights = np.polynomial.legendre.leggauss(degree // 2 + 1)
        z, phi = np.meshgrid(heights, 2 * np.pi * np.arange(degree + 1) / (degree + 1))
        radius = np.sqrt(1 - z**2)
        n = np.array([radius * np.cos(phi), radius * np.sin(phi), z]).reshape(3, -1)
        return n, np.tile(weights / (2 * (degree + 1)), degree + 1)

    @staticmethod
    def evaluate(order: int, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import sph_harm_y_all

        radius = np.hypot(n[0], n[1])
        theta, phi = np.arctan2(radius, n[2]), np.arctan2(n[1], n[0])
        harmonic, slope = sph_harm_y_all(2 * order, 2 * order, theta, phi, diff_n=1)
        degree, m = np.array(
            [(L, m) for L in range(0, 2 * order + 1, 2) for m in range(-L, L + 1)]
        ).T
        # Taking the real part after this factor gives sines for m < 0 and cosines for m > 0.
        factor = np.sqrt(4 * np.pi * (1 + (m != 0))) * (-1.0) ** m * np.where(m < 0, -1j, 1)
        values = (factor[:, None] * harmonic[degree, abs(m)]).real
        slopes = (factor[:, None, None] * slope[degree, abs(m)]).real
        southward = np.array([n[2] * np.cos(phi), n[2] * np.sin(phi), -radius])
        eastward = np.array([-np.sin(phi), np.cos(phi), 0 * phi]) / np.maximum(radius, 1e-300)
        return values, southward[:, None] * slopes[..., 0] + eastward[:, None] * slopes[..., 1]


FAMILIES: dict[str, type[Circle] | type[Sphere]] = {"circle": Circle, "sphere": Sphere}
