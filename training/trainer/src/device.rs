//! Finding a GPU.

use burn_tensor::Device;

/// One that wgpu reaches through Vulkan, Metal or DirectX, and that can add.
#[cfg(feature = "gpu")]
pub fn gpu() -> Option<Device> {
    // wgpu panics where there is no adapter.
    let attempt = std::panic::catch_unwind(|| {
        let device = Device::wgpu(burn_tensor::DeviceKind::DefaultDevice);
        (crate::graph::numbers(burn_tensor::Tensor::<1>::ones([4], &device).sum()) == [4.0]).then_some(device)
    });
    attempt.ok().flatten()
}

#[cfg(not(feature = "gpu"))]
pub fn gpu() -> Option<Device> {
    None
}
