//! Finding a GPU.

use burn_tensor::Device;

/// One that wgpu reaches through Vulkan, Metal or DirectX, and that can add.
#[cfg(feature = "gpu")]
pub fn gpu() -> Option<Device> {
    static FOUND: std::sync::OnceLock<Option<Device>> = std::sync::OnceLock::new();
    let find = || {
        let device = Device::wgpu(burn_tensor::DeviceKind::DefaultDevice);
        (crate::graph::numbers(burn_tensor::Tensor::<1>::ones([4], &device).sum()) == [4.0]).then_some(device)
    };
    // wgpu panics where there is no adapter.
    FOUND.get_or_init(|| std::panic::catch_unwind(find).ok().flatten()).clone()
}

#[cfg(not(feature = "gpu"))]
pub fn gpu() -> Option<Device> {
    None
}
